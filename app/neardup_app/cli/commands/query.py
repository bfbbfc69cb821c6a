"""`neardup query`."""

import dataclasses
import json
import sys
from argparse import Namespace
from typing import TYPE_CHECKING, Any

from neardup_app.cli import exits
from neardup_app.cli.display import counted, print_json, print_table, printable, warn
from neardup_app.cli.flags import json_object, share
from neardup_app.cli.remote import add_service_flags, add_text_flags, connect, text_of

if TYPE_CHECKING:
    from neardup_client import Answer, Sources

_EXCERPT = 72


def register(commands: Any) -> None:
    parser = commands.add_parser("query", description="Find the stored near duplicates of a text, best first.")
    what = parser.add_mutually_exclusive_group()
    what.add_argument("query", nargs="?", metavar="QUERY", help="a file or a text (default: standard input)")
    what.add_argument("--id", help="a stored document, which is left out of its own matches")
    parser.add_argument("--passages", action="store_true", help="find the documents that share passages with it")
    parser.add_argument("--threshold", type=share, metavar="T", help="(default: the collection's)")
    parser.add_argument("--limit", type=int, metavar="N", help="(default: 10)")
    parser.add_argument("--filter", type=json_object, metavar="JSON", help="metadata values that a match must have")
    add_text_flags(parser)
    parser.add_argument("--json", action="store_true", help="print the answer as JSON")
    add_service_flags(parser, collection=True)
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    if arguments.passages and (arguments.threshold or arguments.filter):
        raise exits.Failure("--passages takes neither --threshold nor --filter.", exits.USAGE)
    if arguments.query is None and arguments.id is None:
        if sys.stdin.isatty():
            raise exits.Failure("Give a file, a text or --id, or pipe the text in.", exits.USAGE)
        arguments.query, arguments.text = "-", False
    name, key, limit = arguments.collection, arguments.id, arguments.limit
    with connect(arguments) as client:
        text = text_of(arguments.query, client, arguments) if key is None else None
        found: Answer | Sources
        if arguments.passages:
            found = client.passages(name, text, id=key, limit=limit)
            if not arguments.json:
                _print_sources(found, text or client.get(name, key).text or "")
        else:
            options = {"threshold": arguments.threshold, "limit": limit, "filter": arguments.filter}
            found = client.query(name, text, id=key, **options)
            if not arguments.json:
                _print_matches(found)
    if arguments.json:
        print_json(dataclasses.asdict(found))
    elif found.truncated:
        warn("There were too many candidates to verify, so a better match may be hidden.")
    return exits.OK


def _print_matches(answer: "Answer") -> None:
    rows = [
        (
            f"{'' if match.exact else '~'}{match.similarity:.3f}",
            match.id,
            _excerpt(json.dumps(match.metadata, ensure_ascii=False)) if match.metadata else "",
        )
        for match in answer.matches
    ]
    if rows:
        print_table([("SIMILARITY", "ID", "METADATA" if any(row[2] for row in rows) else ""), *rows], right=[0])
    else:
        print("No near duplicates.")
    if answer.expected_recall < 0.9:
        warn(f"The index finds only {answer.expected_recall:.0%} of the documents that are right at this threshold.")


def _print_sources(found: "Sources", text: str) -> None:
    if not found.sources:
        print("No shared passages.")
    for source in found.sources:
        shares = f"{source.containment:.0%} of the query and {source.source_containment:.0%} of the source"
        print(f"{printable(source.id)}: {counted(len(source.passages), 'passage')}, {shares}")
        rows = [
            ("", f"{at.a_start}-{at.a_end}", f"{at.b_start}-{at.b_end}", _excerpt(text[at.a_start : at.a_end]))
            for at in source.passages
        ]
        print_table([("", "QUERY", "SOURCE", "TEXT"), *rows])


def _excerpt(text: str) -> str:
    line = " ".join(text.split())
    return line if len(line) <= _EXCERPT else f"{line[: _EXCERPT - 1]}…"
