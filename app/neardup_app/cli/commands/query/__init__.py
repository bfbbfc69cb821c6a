"""`neardup query`: find the near duplicates of a text or of each record of a file, or the sources of passages."""

import dataclasses
import json
import sys
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from neardup_app.cli import exits
from neardup_app.cli.collection_fields import wanted_in_records
from neardup_app.cli.commands.query.asking import Asking, shared_settings
from neardup_app.cli.commands.query.wording import answer_fields, explanation_of, similarity_of
from neardup_app.cli.crowding import remedy
from neardup_app.cli.display import counted, excerpt, print_json, print_table, printable, warn
from neardup_app.cli.flags import add_include_flag, add_record_flags, add_where_flag, fraction, json_object
from neardup_app.cli.remote import add_service_flags, connect
from neardup_app.cli.text_arguments import ReadText, add_text_flags, argument_as_input, extracted_text, text_of
from neardup_app.cli.warning_log import warning_fields

if TYPE_CHECKING:  # The client loads httpx, which `--help` must not wait for.
    from neardup_client import Answer, Client, Source

_SOURCES_MAY_BE_MISSING = (
    "More documents may share passages than are listed. Either there were too many to align, and a higher --limit or "
    "a shorter query finds more, or the query has a passage that over 1,000 documents hold, which is not looked up."
)


def configure(parser: ArgumentParser) -> None:
    parser.description = (
        "Find the near duplicates of a text among the documents of one or more collections, best first. "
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
    add_where_flag(parser, "show only the documents")
    parser.add_argument(
        "--scope",
        dest="scope_value",
        metavar="VALUE",
        help="in a collection with a scope, look in this one, such as a tenant's name; for a scope that is stored as "
        "a number, use --filter (default: each record's own)",
    )
    parser.add_argument(
        "--metadata",
        type=json_object,
        metavar="JSON",
        help="the query's own fields, for a collection that compares fields or in which some must agree, "
        """such as '{"title": "On bridges", "year": 1987}'""",
    )
    add_include_flag(parser, ("text", "differences"), "also show each match's text, or what only one side has")
    parser.add_argument("--json", action="store_true", help="print the answer as JSON, with a line for each record")
    parser.add_argument(
        "-c",
        "--collection",
        default="default",
        metavar="NAME",
        help="look in this collection, or in several separated by commas (default: the one named `default`)",
    )
    add_record_flags(add_text_flags(parser))
    add_service_flags(parser)
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    if arguments.passages and (arguments.threshold or arguments.metadata or arguments.include):
        raise exits.UsageError("--passages takes none of --threshold, --metadata and --include.")
    arguments.collections = list(dict.fromkeys(arguments.collection.split(",")))
    arguments.collection = arguments.collections[0]
    if len(arguments.collections) > 1 and (arguments.passages or arguments.id is not None):
        raise exits.UsageError("--passages and --id take one collection.")
    is_implicit = arguments.query is None and arguments.id is None
    if is_implicit and not arguments.metadata:
        _take_standard_input(arguments)
    with connect(arguments) as client:
        settings = shared_settings({name: client.get_collection(name).settings for name in arguments.collections})
        asking = Asking(settings, arguments)
        arguments.wanted = wanted_in_records(settings, asking.metadata | asking.filter)
        if is_implicit and arguments.metadata and not asking.compares_fields:
            _take_standard_input(arguments)
        if arguments.passages:
            _query_passages(client, asking, arguments)
        elif arguments.query is None:
            _query_matches(client, None, asking, arguments)
        else:
            return _query_with_argument(client, asking, arguments)
    return exits.OK


def _take_standard_input(arguments: Namespace) -> None:
    if sys.stdin.isatty():
        raise exits.UsageError("Give a file, a text or --id, or pipe the text in.")
    arguments.query = "-"
    arguments.text = False  # With --text, the dash itself would be the query.


def _query_with_argument(client: "Client", asking: Asking, arguments: Namespace) -> int:
    with argument_as_input(arguments.query, arguments) as source:
        if source is None:
            _query_matches(client, ReadText(arguments.query), asking, arguments)
        elif source.has_records:
            from neardup_app.cli.commands.query.each_record import query_each_record

            return query_each_record(client, source, asking, arguments)
        else:
            _query_matches(client, extracted_text(source, client, arguments), asking, arguments)
    return exits.OK


def _query_matches(client: "Client", query: ReadText | None, asking: Asking, arguments: Namespace) -> None:
    text, warnings = query or (None, ())
    asking.require_scope()
    if text is not None and arguments.wanted.rules_out_plain_text and not arguments.metadata:
        example = json.dumps({(arguments.wanted.required or arguments.wanted.compared)[0]: "…"}, ensure_ascii=False)
        raise exits.UsageError(f"The collection compares fields. Give a file of records, or --metadata '{example}'.")
    answer = asking.ask(client, text=text, **asking.options())
    if not answer.matches:
        asking.warn_if_scope_may_be_a_number()
    asking.pass_on_warnings(answer)
    if arguments.json:
        print_json(answer_fields(answer) | warning_fields([*warnings, *answer.warnings]))
        return
    _print_matches(answer)
    asking.warn_of_low_recall(None if answer.truncated else answer.expected_recall)
    if answer.truncated:
        advice = remedy(asking.settings, asking.only_collection)
        warn(f"There were too many candidates to check them all, so a match may be missing. {advice}")


def _query_passages(client: "Client", asking: Asking, arguments: Namespace) -> None:
    if asking.filter.keys() - {asking.scope}:
        raise exits.UsageError("With --passages, --filter can only name the collection's scope.")
    asking.require_scope()
    text, warnings = text_of(arguments.query, client, arguments) if arguments.id is None else (None, ())
    found = client.passages(
        arguments.collection,
        text,
        id=arguments.id,
        limit=arguments.limit,
        filter=asking.filter or None,
        where=arguments.where,
    )
    if not found.sources:
        asking.warn_if_scope_may_be_a_number()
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
        warn(_SOURCES_MAY_BE_MISSING)


def _print_matches(answer: "Answer") -> None:
    if not answer.matches:
        print("No near duplicates.")
        return
    has_metadata = any(match.metadata for match in answer.matches)
    explanations = [explanation_of(match) for match in answer.matches]
    headings = list(dict.fromkeys(heading for cells in explanations for heading in cells))
    rows = [("SIMILARITY", "ID", *headings, "METADATA" if has_metadata else "")]
    for match, cells in zip(answer.matches, explanations, strict=True):
        metadata = json.dumps(match.metadata, ensure_ascii=False) if match.metadata else ""
        rows.append(
            (similarity_of(match), match.id, *(cells.get(heading, "") for heading in headings), excerpt(metadata))
        )
    print_table(rows, right_aligned=[0])


def _print_source(source: "Source", query_text: str) -> None:
    shares = f"{source.containment:.0%} of the query and {source.source_containment:.0%} of the source"
    print(f"{printable(source.id)}: {counted(len(source.passages), 'passage')}, {shares}")
    rows = [("", "QUERY", "SOURCE", "TEXT")]  # The empty column indents the table.
    for passage in source.passages:
        in_query = f"{passage.a_start}-{passage.a_end}"
        in_source = f"{passage.b_start}-{passage.b_end}"
        rows.append(("", in_query, in_source, excerpt(query_text[passage.a_start : passage.a_end])))
    print_table(rows)
