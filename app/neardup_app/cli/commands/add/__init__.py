"""`neardup add`: store files, folders and records in a collection."""

import contextlib
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from neardup_app.cli import exits
from neardup_app.cli.flags import add_input_flags, json_object
from neardup_app.cli.progress import progress_bar
from neardup_app.cli.remote import add_collection_flag, add_service_flags, connect

if TYPE_CHECKING:  # The client loads httpx, which `--help` must not wait for.
    from neardup_client import Client


def configure(parser: ArgumentParser) -> None:
    parser.description = (
        "Store documents in a collection. A file of records, such as JSON Lines, a table, a mailbox or an archive, "
        "holds many documents. Any other file is one document, with its path as its id. A collection that does not "
        "exist is created with the default settings."
    )
    parser.epilog = "Exits with 3 if some documents were refused, and with 1 if all were."
    add_input_flags(parser)
    parser.add_argument(
        "--skip-duplicates", action="store_true", help="store a document only if it has no near duplicate yet"
    )
    parser.add_argument(
        "--line-ids",
        action="store_true",
        help="make each record's id of its file and line, such as part-1.jsonl:7, for files whose ids are not unique",
    )
    parser.add_argument(
        "--scope",
        dest="scope_value",
        metavar="VALUE",
        help="in a collection with a scope, put the documents that have none into this one, such as a tenant's name",
    )
    parser.add_argument(
        "--metadata",
        type=json_object,
        metavar="JSON",
        help="""give each document these fields unless it has them, such as '{"source": "crawl"}'""",
    )
    parser.add_argument("--json", action="store_true", help="print a JSON line with the outcome of each document")
    add_collection_flag(parser)
    add_service_flags(parser)
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    from neardup_app.cli.collection_fields import given_scope, wanted_in_records
    from neardup_app.cli.commands.add.outcomes import Outcomes
    from neardup_app.cli.commands.add.uploading import Uploader
    from neardup_app.cli.file_reader import FileReader
    from neardup_app.cli.finding import find_files, with_kinds

    if arguments.line_ids and arguments.id_field:
        raise exits.UsageError("--line-ids and --id-field both say what the id is. Give one of them.")
    found = find_files(arguments)
    with connect(arguments) as client, FileReader(arguments) as files, contextlib.ExitStack() as stack:
        settings = _settings_of_collection(client, arguments.collection)
        outcomes = Outcomes(arguments.collection, settings, as_json=arguments.json)
        stack.callback(outcomes.close)
        metadata = (arguments.metadata or {}) | given_scope(settings, arguments)
        arguments.wanted = wanted_in_records(settings, metadata)
        inputs = with_kinds(found, arguments)
        try:
            with progress_bar(streams_output=arguments.json) as show_progress:
                Uploader(client, files, arguments, metadata, outcomes, show_progress).upload(inputs)
        except BaseException:
            # What was stored before a failure or Ctrl-C stays stored, so the user is told how much that is.
            if outcomes.total:
                outcomes.print_summary(stopped=True)
            raise
        outcomes.print_summary()
    return outcomes.exit_status()


def _settings_of_collection(client: "Client", name: str) -> dict[str, Any]:
    """Return a collection's settings, or none if the first document is going to create it."""
    from neardup_client import NotFoundError

    try:
        return client.get_collection(name).settings
    except NotFoundError:
        return {}
