"""Print a text with its shared passages marked: in colour on a terminal, and otherwise in [[ ]]."""

import os
import sys
from typing import NamedTuple

from neardup_app.cli.display import printable

_CONTEXT_CHARACTERS = 80
_MAX_UNCUT_CHARACTERS = 40
"""An ellipsis stands only for more characters than this."""

_BLACK_ON_YELLOW = "\x1b[30;43m"
_RESET_COLOURS = "\x1b[0m"


class Span(NamedTuple):
    start: int
    end: int


def print_marked(heading: str, text: str, spans: list[Span], *, full: bool = False) -> None:
    """Print what is near the spans under a heading, or with `full` the whole text."""
    print(f"\n--- {printable(heading)}")
    print(_marked(text, spans, len(text) if full else _CONTEXT_CHARACTERS).rstrip())


def _marked(text: str, spans: list[Span], context: int) -> str:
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


def _merged(spans: list[Span]) -> list[Span]:
    """Return the spans in order, with those that overlap or touch joined into one."""
    merged: list[Span] = []
    for span in sorted(spans):
        if merged and span.start <= merged[-1].end:
            previous = merged.pop()
            span = Span(previous.start, max(previous.end, span.end))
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
