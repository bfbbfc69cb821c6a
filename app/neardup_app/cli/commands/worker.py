"""`neardup worker`: run jobs in a process of their own."""

from argparse import ArgumentParser, Namespace

from neardup_app.cli import exits
from neardup_app.cli.config_flags import STORE_FIELDS, VARIABLES_NOTE, add_config_flags, config_of

_FIELDS = (
    *STORE_FIELDS,
    "wait_replicas",
    "prefilter_bytes",
    "mirror_bytes",
    "keep_format",
    "jobs",
    "job_ttl_seconds",
    "max_hashes",
    "max_work_bytes",
    "log_level",
)


def configure(parser: ArgumentParser) -> None:
    parser.description = (
        "Run the jobs of a service (pairs, clusters and rebuilds) in a separate process. "
        "Give it the same --redis-url or --data-dir as the service."
    )
    parser.epilog = VARIABLES_NOTE
    add_config_flags(parser, _FIELDS)
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    from neardup_app.server.worker import work

    work(config_of(arguments))
    return exits.OK
