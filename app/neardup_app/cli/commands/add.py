"""`neardup add`."""

from argparse import Namespace
from typing import Any

from neardup_app.cli import exits
from neardup_app.cli.display import progress
from neardup_app.cli.flags import add_input_flags
from neardup_app.cli.remote import add_service_flags, connect


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "add",
        description="Store documents. JSON Lines, JSON, CSV, TSV and Parquet hold many; any other file is one, "
        "with its path as its id. A missing collection is created with the defaults.",
        epilog="Exits with 3 if some documents were refused, and with 1 if all were.",
    )
    add_input_flags(parser)
    parser.add_argument("--skip-duplicates", action="store_true", help="store only what has no near duplicate yet")
    parser.add_argument("--json", action="store_true", help="print a JSON line for each document")
    add_service_flags(parser, collection=True)
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    from neardup_app.cli.inputs import find_inputs
    from neardup_app.cli.uploading import Uploader

    inputs = find_inputs(arguments)
    with connect(arguments) as client:
        uploader = Uploader(client, arguments)
        try:
            with progress(streams_output=arguments.json) as advance:
                uploader.upload(inputs, advance)
        except BaseException:
            if uploader.counts:
                uploader.summarise(stopped=True)
            raise
    uploader.summarise()
    refused = uploader.counts["error"]
    return exits.OK if not refused else exits.FAILED if refused == uploader.counts.total() else exits.PARTLY
