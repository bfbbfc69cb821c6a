"""`neardup salvage`: make a data folder from what can be read of a damaged one."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from neardup_app.cli import exits
from neardup_app.cli.config_flags import add_config_flags, config_of


def configure(parser: ArgumentParser) -> None:
    parser.description = (
        "Copy the writes that precede the first damage in a data folder to a new one, --data-dir. "
        "The damaged folder is left as it is."
    )
    parser.add_argument("damaged", metavar="FOLDER", type=Path, help="the damaged data folder")
    add_config_flags(parser, ("data_dir",))
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    from neardup_app.server.restore import salvage

    folder = config_of(arguments).data_dir
    for note in salvage(arguments.damaged, folder):
        print(note)
    print(f"Salvaged into {folder}. Verify it with `neardup check --data-dir {folder}`.")
    return exits.OK
