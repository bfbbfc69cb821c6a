"""`neardup query`: find the near duplicates of a text or of each record of a file, or the sources of passages."""

import dataclasses
import json
import sys
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from neardup_app.cli import exits
from neardup_app.cli.commands.query.wording import TRUNCATED, similarity_of, warn_of_low_recall
from neardup_app.cli.display import counted, print_json, print_table, printable, warn
from neardup_app.cli.flags import add_record_flags, fraction, json_object
from neardup_app.cli.remote import add_collection_flag, add_service_flags, connect
from neardup_app.cli.text_arguments import ReadText, add_text_flags, argument_as_input, extracted_text, text_of
from neardup_app.cli.warning_log import warning_fields

if TYPE_CHECKING:  # The client loads httpx, which `--help` must not wait for.
    from neardup_client import Answer, Client, Source

_EXCERPT_CHARACTERS = 72


def configure(parser: ArgumentParser) -> None:
    parser.description = (
        "Find the near duplicates of a text among the documents of a collection, best first. "
        "In a file of records, each record is a query."
    )
    parser.epilog = "Exits with 3 if some records were unreadable or blank, and with 1 if all were."
    subject = parser.add_mutually_exclusive_group()
    subject.add_argument(
        "query", nargs="?", metavar="QUERY", help="a file, or the text itself (default: read standard input)"
    )
    subject.add_argument("--id", help="query with the stored document of this id, which is left out of its own matches")
    parser.add_argument(
        "--passages",
        action="store_true",
        help="find the documents that share passages with the query; "
        "the collection must have been created with --passages",
    )
    parser.add_argument(
        "--threshold",
        type=fraction,
        metavar="T",
        help="show matches of at least this similarity (default: the collection's threshold)",
    )
    parser.add_argument("--limit", type=int, metavar="N", help="show at most N documents (default: 10)")
    parser.add_argument(
        "--filter",
        type=json_object,
        metavar="JSON",
        help="""show only matches whose metadata has these values, such as '{"year": 1987}'""",
    )
    parser.add_argument("--json", action="store_true", help="print the answer as JSON, with a line for each record")
    add_collection_flag(parser)
    add_record_flags(add_text_flags(parser))
    add_service_flags(parser)
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    if arguments.passages and (arguments.threshold or arguments.filter):
        raise exits.UsageError("--passages takes neither --threshold nor --filter.")
    if arguments.query is None and arguments.id is None:
        if sys.stdin.isatty():
            raise exits.UsageError("Give a file, a text or --id, or pipe the text in.")
        arguments.query = "-"
        arguments.text = False  # With --text, the dash itself would be the query.
    with connect(arguments) as client:
        if arguments.passages:
            query = text_of(arguments.query, client, arguments) if arguments.id is None else None
            _query_passages(client, query, arguments)
        elif arguments.id is not None:
            _query_matches(client, None, arguments)
        else:
            return _query_with_argument(client, arguments)
    return exits.OK


def _query_with_argument(client: "Client", arguments: Namespace) -> int:
    with argument_as_input(arguments.query, arguments) as source:
        if source is None:
            _query_matches(client, ReadText(arguments.query), arguments)
        elif source.has_records:
            from neardup_app.cli.commands.query.each_record import query_each_record

            return query_each_record(client, source, arguments)
        else:
            _query_matches(client, extracted_text(source, client, arguments), arguments)
    return exits.OK


def _query_matches(client: "Client", query: ReadText | None, arguments: Namespace) -> None:
    text, warnings = query or (None, ())
    answer = client.query(
        arguments.collection,
        text,
        id=arguments.id,
        threshold=arguments.threshold,
        limit=arguments.limit,
        filter=arguments.filter,
    )
    if arguments.json:
        print_json(dataclasses.asdict(answer) | warning_fields(warnings))
        return
    _print_matches(answer)
    warn_of_low_recall(answer.expected_recall)
    if answer.truncated:
        warn(TRUNCATED)


def _query_passages(client: "Client", query: ReadText | None, arguments: Namespace) -> None:
    text, warnings = query or (None, ())
    found = client.passages(arguments.collection, text, id=arguments.id, limit=arguments.limit)
    if arguments.json:
        print_json(dataclasses.asdict(found) | warning_fields(warnings))
        return
    if not text:
        text = client.get(arguments.collection, arguments.id).text or ""
    if not found.sources:
        print("No shared passages.")
    for source in found.sources:
        _print_source(source, text)
    if found.truncated:
        warn(TRUNCATED)


def _print_matches(answer: "Answer") -> None:
    if not answer.matches:
        print("No near duplicates.")
        return
    has_metadata = any(match.metadata for match in answer.matches)
    rows = [("SIMILARITY", "ID", "METADATA" if has_metadata else "")]
    for match in answer.matches:
        metadata = json.dumps(match.metadata, ensure_ascii=False) if match.metadata else ""
        rows.append((similarity_of(match), match.id, _excerpt(metadata)))
    print_table(rows, right_aligned=[0])


def _print_source(source: "Source", query_text: str) -> None:
    shares = f"{source.containment:.0%} of the query and {source.source_containment:.0%} of the source"
    print(f"{printable(source.id)}: {counted(len(source.passages), 'passage')}, {shares}")
    rows = [("", "QUERY", "SOURCE", "TEXT")]  # The empty column indents the table.
    for passage in source.passages:
        in_query = f"{passage.a_start}-{passage.a_end}"
        in_source = f"{passage.b_start}-{passage.b_end}"
        rows.append(("", in_query, in_source, _excerpt(query_text[passage.a_start : passage.a_end])))
    print_table(rows)


def _excerpt(text: str) -> str:
    """Return the start of a text on one short line."""
    line = " ".join(text.split())
    if len(line) <= _EXCERPT_CHARACTERS:
        return line
    return line[: _EXCERPT_CHARACTERS - 1] + "…"
