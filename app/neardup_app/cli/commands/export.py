"""`neardup export`."""

import dataclasses
from argparse import Namespace
from typing import Any

from neardup_app.cli import exits
from neardup_app.cli.display import counted, json_line, printable, progress
from neardup_app.cli.outputs import writing
from neardup_app.cli.remote import add_service_flags, connect


def register(commands: Any) -> None:
    parser = commands.add_parser("export", description="Write a collection as JSON Lines that `add` takes back.")
    parser.add_argument("-o", "--output", default="-", metavar="FILE", help="gzipped if .gz (default: standard output)")
    add_service_flags(parser, collection=True)
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    from neardup_client import Document

    names, count, is_piped = [field.name for field in dataclasses.fields(Document)], 0, arguments.output == "-"
    with connect(arguments) as client, writing(arguments.output) as file, progress(streams_output=is_piped) as advance:
        total = client.get_collection(arguments.collection).documents
        for count, document in enumerate(client.export(arguments.collection), 1):
            file.write(json_line({name: value for name in names if (value := getattr(document, name)) is not None}))
            if count % 1024 == 1:
                advance("Exporting", count, total)
    if not is_piped:
        print(printable(f"Wrote {counted(count, 'document')} to {arguments.output}"))
    return exits.OK
