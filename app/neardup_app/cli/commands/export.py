"""`neardup export`: write the documents of a collection as JSON Lines."""

from argparse import ArgumentParser, Namespace

from neardup.storage.urls import without_credentials
from neardup_app.cli import exits
from neardup_app.cli.display import counted, fields_with_values, json_line, printable
from neardup_app.cli.flags import add_where_flag
from neardup_app.cli.outputs import open_output
from neardup_app.cli.progress import progress_bar
from neardup_app.cli.remote import add_collection_flag, add_service_flags, connect

_DOCUMENTS_BETWEEN_UPDATES = 1024


def configure(parser: ArgumentParser) -> None:
    parser.description = "Write the documents of a collection as JSON Lines, which `neardup add` can read back."
    parser.add_argument(
        "-o",
        "--output",
        default="-",
        metavar="FILE",
        help="write to this file or URL, compressed if its name ends in .gz, .zst, .xz or .bz2 "
        "(default: standard output)",
    )
    add_where_flag(parser, "write only the documents")
    add_collection_flag(parser)
    add_service_flags(parser)
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    from neardup_app.cli.output_names import check_output_name

    check_output_name(without_credentials(arguments.output), "ndjson", tolerates_table_name=True)
    to_standard_output = arguments.output == "-"
    written = 0
    with (
        connect(arguments) as client,
        open_output(arguments.output) as file,
        progress_bar(streams_output=to_standard_output) as show_progress,
    ):
        total = client.get_collection(arguments.collection).documents if arguments.where is None else None
        for document in client.export(arguments.collection, where=arguments.where):
            file.write(json_line(fields_with_values(document)))
            if written % _DOCUMENTS_BETWEEN_UPDATES == 0:
                show_progress("Exporting", written, total)
            written += 1
    if not to_standard_output:
        print(printable(f"Wrote {counted(written, 'document')} to {without_credentials(arguments.output)}"))
    return exits.OK
