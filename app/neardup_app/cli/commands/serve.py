"""`neardup serve`: run the service."""

from argparse import ArgumentParser, Namespace

from neardup_app.cli import exits
from neardup_app.cli.config_flags import VARIABLES_NOTE, add_config_flags, config_of
from neardup_app.config import Config


def configure(parser: ArgumentParser) -> None:
    parser.description = (
        "Run the service: the HTTP API, the web console and jobs. "
        "Without --redis-url, it starts an embedded server that keeps the data in --data-dir."
    )
    parser.epilog = VARIABLES_NOTE
    add_config_flags(parser, Config.model_fields)
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    from neardup_app.server.serve import serve

    serve(config_of(arguments))
    return exits.OK
