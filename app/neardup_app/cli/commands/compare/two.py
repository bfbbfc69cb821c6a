"""`neardup compare A B`: have the service score two texts, and show the passages that they share."""

import dataclasses
from argparse import Namespace

from neardup_app.cli import exits
from neardup_app.cli.commands.compare.marking import Span, print_marked
from neardup_app.cli.differences import only_in
from neardup_app.cli.display import counted, print_json, printable
from neardup_app.cli.flags import shingle_of
from neardup_app.cli.remote import connect
from neardup_app.cli.sameness_flags import text_options_of
from neardup_app.cli.text_arguments import text_of
from neardup_app.cli.warning_log import warning_fields


def compare_two(arguments: Namespace) -> int:
    if arguments.a == arguments.b == "-":
        raise exits.UsageError("Only one of A and B can be standard input.")
    settings = {"preset": arguments.preset, "shingle": shingle_of(arguments), **text_options_of(arguments)}
    with connect(arguments) as client:
        text_a, warnings_a = text_of(arguments.a, client, arguments)
        text_b, warnings_b = text_of(arguments.b, client, arguments)
        comparison = client.compare(text_a, text_b, include=arguments.include, **settings)
    if arguments.json:
        fields = {name: value for name, value in dataclasses.asdict(comparison).items() if value is not None}
        print_json(fields | warning_fields(warnings_a + warnings_b))
        return exits.OK

    passages = comparison.passages
    containment = f"{comparison.a_in_b:.0%} of A is in B, {comparison.b_in_a:.0%} of B is in A"
    print(f"Similarity {comparison.similarity:.3f}; {containment}; {counted(len(passages), 'shared passage')}.")
    if comparison.numbers_agree is not None:
        print("The numbers agree." if comparison.numbers_agree else "The numbers differ, so these are no duplicates.")
    if comparison.differences is not None:
        for side in "ab":
            print(printable(f"Only in {side.upper()}: {only_in(side, comparison.differences) or '(nothing)'}"))
    if passages or arguments.full:
        spans_a = [Span(passage.a_start, passage.a_end) for passage in passages]
        spans_b = [Span(passage.b_start, passage.b_end) for passage in passages]
        print_marked(_heading("A", arguments.a, text_a), text_a, spans_a, full=arguments.full)
        print_marked(_heading("B", arguments.b, text_b), text_b, spans_b, full=arguments.full)
    return exits.OK


def _heading(side: str, given: str, text: str) -> str:
    """Name one of the two texts, and its file if it came from one."""
    return side if given == text else f"{side}: {given}"
