"""What people and programs read. Ids and documents are only ever text: they cannot steer a terminal."""

import contextlib
import json
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from typing import Any

Advance = Callable[[str, float, float | None], None]
"""Takes the stage, how much of it is done, and its total if that is known."""

FAULTS_SHOWN = 20

_UNSAFE = r"\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff"
_UNSAFE_IN_JSON = re.compile(f"[{_UNSAFE}]")
_UNSAFE_IN_TEXT = re.compile(rf"[\x00-\x1f{_UNSAFE}]")
_OPTION = re.compile(r"`(id_field|text_field|charset)`")
_encoder = json.JSONEncoder(ensure_ascii=False, default=lambda moment: moment.isoformat())


def printable(text: str) -> str:
    """On one line, with control characters spelt out."""
    return _UNSAFE_IN_TEXT.sub(lambda found: found[0].encode("unicode_escape").decode(), text)


def json_line(value: Any) -> bytes:
    line = _encoder.encode(value)
    if not line.isascii() or "\x7f" in line:
        line = _UNSAFE_IN_JSON.sub(lambda found: f"\\u{ord(found[0]):04x}", line)
    return line.encode() + b"\n"


def print_json(value: Any) -> None:
    sys.stdout.buffer.write(json_line(value))


def warn(message: str) -> None:
    """The service's messages name its options, which are flags here."""
    message = _OPTION.sub(lambda found: "--" + found[1].replace("_", "-"), message)
    print(f"neardup: {printable(message)}", file=sys.stderr)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def print_table(rows: Sequence[Sequence[str]], right: Sequence[int] = ()) -> None:
    """Nothing is cut or wrapped, so that an id can be copied. The columns in `right` hold numbers."""
    from rich.cells import cell_len

    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        gaps = [" " * (width - cell_len(cell)) for width, cell in zip(widths, row, strict=True)]
        padded = (gaps[at] + cell if at in right else cell + gaps[at] for at, cell in enumerate(row))
        print("  ".join(padded).rstrip())


@contextlib.contextmanager
def progress(*, streams_output: bool = False) -> Iterator[Advance]:
    """A bar on standard error, if that is a terminal and no output would run through the bar."""
    if not sys.stderr.isatty() or (streams_output and sys.stdout.isatty()):
        yield lambda stage, done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True, soft_wrap=True, markup=False, emoji=False)
    with Progress(console=console, transient=True, redirect_stdout=False) as bar:

        def advance(stage: str, done: float, total: float | None) -> None:
            if not bar.tasks or bar.tasks[0].description != stage:
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(stage, total=total)
            bar.update(bar.task_ids[0], completed=done, total=total)

        yield advance
