"""Documents as the stages pass them on: a table of numbers, and the bytes of all the documents end to end."""

import marshal
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neardup.kernels.arrays import U8, Ints, JoinedBytes
from neardup.kernels.gathering import gather_spans
from neardup.rules.rules import Labels

Table = NDArray[np.void]

COLUMNS = np.dtype(
    [
        ("position", "<u4"),  # counts all the documents of a run from 0, references and faulty ones too
        ("flags", "<u4"),
        ("arrival", "<i8"),  # of two documents, the one with the smaller arrival is the first
        ("source", "<u4"),  # with `line`, where the document came from, in the caller's own terms
        ("line", "<u4"),
        ("size", "<u4"),  # of the content, even if that has not been loaded yet
        ("id_bytes", "<u4"),
        ("extras_bytes", "<u4"),
        ("content_bytes", "<u4"),
    ]
)

# The flags.
REFERENCE = 1
FAULTY = 2
PARTLY_READ = 4
"""Something of it was left out, such as an e-mail's attachments, in which it may differ from its duplicate."""
OWN_ARRIVAL = 8
"""Its arrival was given. Otherwise that is its position."""


class Extras(NamedTuple):
    """What only some documents have. If all are as below, they take no bytes."""

    labels: Labels = ()
    sort_key: bytes = b""
    member: str | None = None
    """Its file in an archive."""
    fault: tuple[str, str] | None = None
    """The code and the detail."""
    digest: bytes | None = None
    """For a whole file, a hash of its bytes."""
    hashes: bytes = b""
    """Its keys and sketch, if they were stored."""

    def pack(self) -> bytes:
        return b"" if self == _NO_EXTRAS else marshal.dumps(tuple(self))


_NO_EXTRAS = Extras()


class Place(NamedTuple):
    """Says which document is meant."""

    position: int
    source: int
    member: str | None
    line: int | None
    id: str | None


class Rows:
    def __init__(self, table: Table, data: U8) -> None:
        """`data` has the id, the extras and the content of each row of the table."""
        self.table = table
        self.data = data
        self.bounds = bounds_of_rows(table)

    def __len__(self) -> int:
        return len(self.table)

    @classmethod
    def from_arrays(cls, arrays: Sequence[U8]) -> "Rows":
        table, data = arrays
        return cls(table.view(COLUMNS), data)

    @classmethod
    def concatenate(cls, parts: Sequence["Rows"]) -> "Rows":
        if len(parts) == 1:
            return parts[0]
        tables = np.concatenate([np.empty(0, np.uint8), *(part.table.view(np.uint8) for part in parts)])
        return cls(tables.view(COLUMNS), np.concatenate([np.empty(0, np.uint8), *(part.data for part in parts)]))

    def take(self, rows: Ints) -> "Rows":
        return Rows(np.take(self.table, rows), gather_spans(self.data, self.bounds[rows], self.bounds[rows + 1]).values)

    def slice(self, start: int, stop: int) -> "Rows":
        return Rows(self.table[start:stop], self.data[self.bounds[start] : self.bounds[stop]])

    def parts(self, most_bytes: int, most_rows: int) -> Iterator["Rows"]:
        for start, stop in cut(np.diff(self.bounds), most_bytes, most_rows):
            yield self.slice(start, stop)

    def contents(self) -> JoinedBytes:
        ends = self.bounds[1:]
        return JoinedBytes(gather_spans(self.data, ends - self.table["content_bytes"], ends))

    def extras(self) -> list[Extras]:
        if not self.table["extras_bytes"].any():
            return [_NO_EXTRAS] * len(self)
        starts = self.bounds[:-1] + self.table["id_bytes"]
        packed = gather_spans(self.data, starts, starts + self.table["extras_bytes"]).row_bytes()
        return [Extras(*marshal.loads(each)) if each else _NO_EXTRAS for each in packed]

    def places(self) -> list[tuple[Any, ...]]:
        """Return the fields of each row's `Place`, as the plain tuples that a work file can hold."""
        starts = self.bounds[:-1]
        ids = gather_spans(self.data, starts, starts + self.table["id_bytes"]).row_bytes()
        columns = (self.table[name].tolist() for name in ("position", "source", "line"))
        return [
            (position, source, extras.member, line or None, document_id.decode() or None)
            for position, source, line, extras, document_id in zip(*columns, self.extras(), ids, strict=True)
        ]


def bounds_of_rows(table: Table) -> Ints:
    bounds = np.zeros(len(table) + 1, np.int64)
    np.cumsum(table["id_bytes"].astype(np.int64) + table["extras_bytes"] + table["content_bytes"], out=bounds[1:])
    return bounds


def cut(sizes: Sequence[int] | NDArray[Any], most_size: int, most_items: int | None = None) -> list[tuple[int, int]]:
    """Cut items into runs of at most some size, and return the start and stop of each. A run has at least one item.

    >>> cut([4, 4, 9, 1, 1, 1], most_size=8, most_items=2)
    [(0, 2), (2, 3), (3, 5), (5, 6)]
    """
    ends = np.cumsum(sizes, dtype=np.int64)
    stops = [0]
    while (start := stops[-1]) < len(ends):
        before = ends[start - 1] if start else 0
        stop = max(start + 1, int(np.searchsorted(ends, before + most_size, "right")))
        stops.append(min(stop, start + most_items) if most_items else stop)
    return list(pairwise(stops))
