"""`neardup add`: store files, folders and records in a collection."""

from argparse import ArgumentParser, Namespace

from neardup_app.cli.commands.add.outcomes import Outcomes
from neardup_app.cli.flags import add_input_flags
from neardup_app.cli.progress import progress_bar
from neardup_app.cli.remote import add_collection_flag, add_service_flags, connect


def configure(parser: ArgumentParser) -> None:
    parser.description = (
        "Store documents in a collection. A JSON Lines, JSON, CSV, TSV or Parquet file holds a document in each "
        "record. Any other file is one document, with its path as its id. A collection that does not exist is created "
        "with the default settings."
    )
    parser.epilog = "Exits with 3 if some documents were refused, and with 1 if all were."
    add_input_flags(parser)
    parser.add_argument(
        "--skip-duplicates", action="store_true", help="store a document only if it has no near duplicate yet"
    )
    parser.add_argument("--json", action="store_true", help="print a JSON line with the outcome of each document")
    add_collection_flag(parser)
    add_service_flags(parser)
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    from neardup_app.cli.commands.add.uploading import Uploader
    from neardup_app.cli.inputs import find_inputs

    inputs = find_inputs(arguments)
    outcomes = Outcomes(arguments.collection, as_json=arguments.json)
    with connect(arguments) as client:
        try:
            with progress_bar(streams_output=arguments.json) as show_progress:
                Uploader(client, arguments, outcomes, show_progress).upload(inputs)
        except BaseException:
            # What was stored before a failure or Ctrl-C stays stored, so the user is told how much that is.
            if outcomes.total:
                outcomes.print_summary(stopped=True)
            raise
    outcomes.print_summary()
    return outcomes.exit_status()
