"""`neardup compare`: score two texts and show the passages that they share."""

import dataclasses
import os
import sys
from argparse import ArgumentParser, Namespace
from typing import NamedTuple

from neardup.settings.presets import PRESETS
from neardup_app.cli import exits
from neardup_app.cli.differences import only_in
from neardup_app.cli.display import counted, print_json, printable
from neardup_app.cli.flags import add_include_flag, add_preset_flag, add_shingle_flags, shingle_of
from neardup_app.cli.remote import add_service_flags, connect
from neardup_app.cli.sameness_flags import add_text_option_flags, text_options_of
from neardup_app.cli.text_arguments import add_text_flags, text_of
from neardup_app.cli.warning_log import warning_fields

_CONTEXT_CHARACTERS = 80
_MAX_UNCUT_CHARACTERS = 40
"""An ellipsis stands only for more characters than this."""

_BLACK_ON_YELLOW = "\x1b[30;43m"
_RESET_COLOURS = "\x1b[0m"


class _Span(NamedTuple):
    start: int
    end: int


def configure(parser: ArgumentParser) -> None:
    parser.description = (
        "Score two texts, and show the passages that they share: in colour on a terminal, and otherwise in [[ ]]. "
        "The service does the comparing, and stores nothing."
    )
    parser.add_argument("a", metavar="A", help="the first text: a file, the text itself, or - for standard input")
    parser.add_argument("b", metavar="B", help="the second text: a file, the text itself, or - for standard input")
    parser.add_argument("--full", action="store_true", help="show the whole texts, not only what is near a passage")
    parser.add_argument("--json", action="store_true", help="print the scores and the passages' offsets as JSON")
    add_include_flag(parser, ("differences",), "also list the words, numbers and symbols that only one text has")
    group = parser.add_argument_group("similarity")
    add_preset_flag(group, tuple(name for name, preset in PRESETS.items() if not preset.fields))
    add_shingle_flags(group, ("word", "char"))
    add_text_option_flags(group)
    add_text_flags(parser)
    add_service_flags(parser)
    parser.set_defaults(run=_run, format="auto", id_field=None, text_field=[])


def _run(arguments: Namespace) -> int:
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
        spans_a = [_Span(passage.a_start, passage.a_end) for passage in passages]
        spans_b = [_Span(passage.b_start, passage.b_end) for passage in passages]
        _print_side("A", arguments.a, text_a, spans_a, full=arguments.full)
        _print_side("B", arguments.b, text_b, spans_b, full=arguments.full)
    return exits.OK


def _print_side(side: str, given: str, text: str, spans: list[_Span], *, full: bool) -> None:
    """Print one of the two texts under a heading, which names its file if it came from one."""
    heading = side if given == text else f"{side}: {printable(given)}"
    context = len(text) if full else _CONTEXT_CHARACTERS
    print(f"\n--- {heading}")
    print(_marked(text, spans, context).rstrip())


def _marked(text: str, spans: list[_Span], context: int) -> str:
    """Return the highlighted spans, each with about `context` characters of the text on either side."""
    pieces = []
    position = 0
    for span in _merged(spans):
        follows_a_span = position > 0
        pieces.append(_shortened(text[position : span.start], head=context if follows_a_span else 0, tail=context))
        pieces.append(_highlighted(text[span.start : span.end]))
        position = span.end
    pieces.append(_shortened(text[position:], head=context, tail=0))
    return "".join(pieces)


def _merged(spans: list[_Span]) -> list[_Span]:
    """Return the spans in order, with those that overlap or touch joined into one."""
    merged: list[_Span] = []
    for span in sorted(spans):
        if merged and span.start <= merged[-1].end:
            previous = merged.pop()
            span = _Span(previous.start, max(previous.end, span.end))
        merged.append(span)
    return merged


def _shortened(text: str, *, head: int, tail: int) -> str:
    """Return the first `head` and the last `tail` characters around an ellipsis, or all of a short text."""
    if len(text) > head + tail + _MAX_UNCUT_CHARACTERS:
        text = f"{text[:head]} … {text[len(text) - tail :]}"
    return "\n".join(_printable_lines(text))


def _highlighted(text: str) -> str:
    lines = _printable_lines(text)
    if _shows_colour():
        return "\n".join(f"{_BLACK_ON_YELLOW}{line}{_RESET_COLOURS}" for line in lines)
    return "[[" + "\n".join(lines) + "]]"


def _shows_colour() -> bool:
    return sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def _printable_lines(text: str) -> list[str]:
    return [printable(line.removesuffix("\r").replace("\t", "    ")) for line in text.split("\n")]
