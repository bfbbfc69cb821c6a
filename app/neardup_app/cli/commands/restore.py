"""`neardup restore`: make a data folder from a backup."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from neardup_app.cli import exits
from neardup_app.cli.config_flags import add_config_flags, config_of


def configure(parser: ArgumentParser) -> None:
    parser.description = "Make a data folder from a file that `neardup backup` wrote. --data-dir must hold no data yet."
    parser.add_argument("file", metavar="FILE", type=Path, help="the backup")
    add_config_flags(parser, ("data_dir",))
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    from neardup_app.server.restore import restore

    config = config_of(arguments)
    if config.redis_url:
        raise exits.UsageError(
            "`neardup restore` fills a data folder, which is not used while NEARDUP_REDIS_URL is set."
        )
    restore(arguments.file, config.data_dir)
    print(f"Restored {arguments.file} into {config.data_dir}.")
    return exits.OK
