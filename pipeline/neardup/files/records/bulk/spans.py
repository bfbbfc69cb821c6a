"""Define what the bulk readers return."""

from collections.abc import Sequence
from typing import NamedTuple

from neardup.errors import InputError
from neardup.files.records.record import Document
from neardup.kernels.arrays import U8, Ints

ID_START, ID_END, TEXT_START, TEXT_END = range(4)


class TextSpans(NamedTuple):
    """The ids and the texts of some consecutive lines or rows, in valid UTF-8."""

    values: U8
    spans: Ints
    """Shape (lines, 4): where the id and the text of each line start and end in `values`. A missing id is empty."""
    unusual: Ints
    """The indexes of the lines whose spans mean nothing, in order."""
    parsed: Sequence[Document | InputError | None]
    """What the ordinary reader makes of each of those. None is a line that is no record."""
