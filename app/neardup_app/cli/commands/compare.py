"""`neardup compare`."""

import dataclasses
import os
import sys
from argparse import Namespace
from typing import Any

from neardup_app.cli import exits
from neardup_app.cli.display import counted, print_json, printable
from neardup_app.cli.flags import add_shingle_flags, shingle_of
from neardup_app.cli.remote import add_service_flags, add_text_flags, connect, text_of

_CONTEXT = 80
_HIGHLIGHT, _PLAIN = "\x1b[30;43m", "\x1b[0m"


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "compare",
        description="Score two texts, and show the passages that they share: in colour on a terminal, else in [[ ]].",
    )
    parser.add_argument("a", metavar="A", help="a file, a text, or - for standard input")
    parser.add_argument("b", metavar="B", help="likewise")
    parser.add_argument("--full", action="store_true", help="show the whole texts, not only what is near a passage")
    add_shingle_flags(parser, ("word", "char"))
    add_text_flags(parser)
    parser.add_argument("--json", action="store_true", help="print the scores and offsets as JSON")
    add_service_flags(parser)
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    if arguments.a == arguments.b == "-":
        raise exits.Failure("Only one of A and B can be standard input.", exits.USAGE)
    with connect(arguments) as client:
        a, b = text_of(arguments.a, client, arguments), text_of(arguments.b, client, arguments)
        found = client.compare(a, b, shingle=shingle_of(arguments))
    if arguments.json:
        print_json(dataclasses.asdict(found))
        return exits.OK
    scores = f"Similarity {found.similarity:.3f}; {found.a_in_b:.0%} of A is in B, {found.b_in_a:.0%} of B is in A"
    print(f"{scores}; {counted(len(found.passages), 'shared passage')}.")
    sides = (
        ("A", arguments.a, a, [(at.a_start, at.a_end) for at in found.passages]),
        ("B", arguments.b, b, [(at.b_start, at.b_end) for at in found.passages]),
    )
    for side, given, text, spans in sides if found.passages or arguments.full else ():
        print(f"\n--- {side}" if given == text else f"\n--- {side}: {printable(given)}")
        print(_marked(text, spans, len(text) if arguments.full else _CONTEXT).rstrip())
    return exits.OK


def _marked(text: str, spans: list[tuple[int, int]], context: int) -> str:
    pieces, position = [], 0
    for start, end in _merged(spans):
        pieces += [_shortened(text[position:start], context if position else 0, context), _highlighted(text[start:end])]
        position = end
    return "".join([*pieces, _shortened(text[position:], context, 0)])


def _merged(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    merged: list[tuple[int, int]] = []
    for start, end in sorted(spans):
        if merged and start <= merged[-1][1]:
            merged[-1] = (merged[-1][0], max(end, merged[-1][1]))
        else:
            merged.append((start, end))
    return merged


def _shortened(text: str, head: int, tail: int) -> str:
    if len(text) > head + tail + _CONTEXT // 2:
        text = f"{text[:head]} … {text[len(text) - tail :]}"
    return "\n".join(_lines(text))


def _highlighted(text: str) -> str:
    if not sys.stdout.isatty() or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return "[[" + "\n".join(_lines(text)) + "]]"
    return "\n".join(f"{_HIGHLIGHT}{line}{_PLAIN}" for line in _lines(text))


def _lines(text: str) -> list[str]:
    return [printable(line.removesuffix("\r").replace("\t", "    ")) for line in text.split("\n")]
