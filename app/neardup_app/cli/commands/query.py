"""`neardup query`: find the near duplicates of a text, or the sources of its passages."""

import dataclasses
import json
import sys
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from neardup_app.cli import exits
from neardup_app.cli.display import counted, print_json, print_table, printable, warn
from neardup_app.cli.flags import fraction, json_object
from neardup_app.cli.remote import add_collection_flag, add_service_flags, connect
from neardup_app.cli.text_arguments import add_text_flags, text_of

if TYPE_CHECKING:  # The client loads httpx, which `--help` must not wait for.
    from neardup_client import Answer, Client, Source

_EXCERPT_CHARACTERS = 72
_WARN_BELOW_RECALL = 0.9
_TRUNCATED = "There were too many candidates to verify, so a better match may be hidden."


def configure(parser: ArgumentParser) -> None:
    parser.description = "Find the near duplicates of a text among the documents of a collection, best first."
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
    parser.add_argument("--json", action="store_true", help="print the answer as JSON")
    add_collection_flag(parser)
    add_text_flags(parser)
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
        text = text_of(arguments.query, client, arguments) if arguments.id is None else None
        if arguments.passages:
            _query_passages(client, text, arguments)
        else:
            _query_matches(client, text, arguments)
    return exits.OK


def _query_matches(client: "Client", text: str | None, arguments: Namespace) -> None:
    answer = client.query(
        arguments.collection,
        text,
        id=arguments.id,
        threshold=arguments.threshold,
        limit=arguments.limit,
        filter=arguments.filter,
    )
    if arguments.json:
        print_json(dataclasses.asdict(answer))
        return
    _print_matches(answer)
    if answer.expected_recall < _WARN_BELOW_RECALL:
        warn(f"The index finds only {answer.expected_recall:.0%} of the documents that are right at this threshold.")
    if answer.truncated:
        warn(_TRUNCATED)


def _query_passages(client: "Client", text: str | None, arguments: Namespace) -> None:
    found = client.passages(arguments.collection, text, id=arguments.id, limit=arguments.limit)
    if arguments.json:
        print_json(dataclasses.asdict(found))
        return
    if not text:
        text = client.get(arguments.collection, arguments.id).text or ""
    if not found.sources:
        print("No shared passages.")
    for source in found.sources:
        _print_source(source, text)
    if found.truncated:
        warn(_TRUNCATED)


def _print_matches(answer: "Answer") -> None:
    if not answer.matches:
        print("No near duplicates.")
        return
    has_metadata = any(match.metadata for match in answer.matches)
    rows = [("SIMILARITY", "ID", "METADATA" if has_metadata else "")]
    for match in answer.matches:
        estimate_mark = "" if match.exact else "~"
        metadata = json.dumps(match.metadata, ensure_ascii=False) if match.metadata else ""
        rows.append((f"{estimate_mark}{match.similarity:.3f}", match.id, _excerpt(metadata)))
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
