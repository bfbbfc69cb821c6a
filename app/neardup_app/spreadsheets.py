"""Write CSV that a spreadsheet opens as it is meant, and in which it takes no text for a formula."""

import contextlib
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator
from typing import BinaryIO

_MAX_CELL_CHARACTERS = 32_000
"""Excel takes no more in a cell, and breaks the row there."""
_SIMILARITY_DECIMALS = 4
# A spreadsheet set to another delimiter starts a cell after a semicolon, tab or line end, whatever the quotes.
_START_OF_FORMULA = re.compile(r'(^|[;\t\r\n])(?=[\s"]*[=+\-@＝＋－＠])')


@contextlib.contextmanager
def spreadsheet_writer(file: BinaryIO) -> Iterator[Callable[[Iterable[object]], object]]:
    """Yield a function that writes one row. The caller closes the file."""
    # Without the byte-order mark, Excel would read the file in a legacy code page.
    text = io.TextIOWrapper(file, encoding="utf-8-sig", errors="backslashreplace", newline="")
    writer = csv.writer(text)
    yield lambda row: writer.writerow(map(_safe_cell, row))
    text.detach()


def rounded_similarity(similarity: float) -> float:
    return round(similarity, _SIMILARITY_DECIMALS)


def _safe_cell(value: object) -> object:
    """Put an apostrophe before whatever a spreadsheet would take for a formula."""
    if not isinstance(value, str):
        return value
    cell = _START_OF_FORMULA.sub(r"\1'", value[: _MAX_CELL_CHARACTERS + 1])
    return cell if len(cell) <= _MAX_CELL_CHARACTERS else cell[:_MAX_CELL_CHARACTERS] + "…"
