"""Find the shingles that many otherwise different documents share, and take them out of shingle sets."""

from collections.abc import Sequence

import numpy as np

from neardup.kernels import hashset
from neardup.kernels.arrays import U64, Flags, Ints, Ragged, Sets
from neardup.kernels.jit import kernel

MIN_DOCUMENTS = 5
MAX_SHINGLES = 100_000


class Boilerplate:
    def __init__(self, shingles: U64) -> None:
        self.shingles = shingles
        self._table = _table_of(shingles)

    def strip(self, sets: Sets) -> Sets:
        """A document of boilerplate alone keeps all of it, so that it still matches its copies."""
        return Ragged(*_strip(*sets, self._table))


def find_boilerplate(sequences: Sequence[U64], min_share: float, own_run: int) -> U64:
    """The shingles held by `min_share` of the documents, counting only documents with some text of their own.

    Each sequence holds a document's shingles in order. Text of its own is a run of `own_run` shingles that are not
    frequent. A reprint has none, whatever words were changed here and there, so a story told 500 times stays.
    """
    needed = max(MIN_DOCUMENTS, min_share * len(sequences))
    frequent = _table_of(_held_by(sequences, needed))
    originals = [sequence for sequence in sequences if _longest_run(_absent(sequence, frequent)) >= own_run]
    return _held_by(originals, needed, MAX_SHINGLES)


def _held_by(sequences: Sequence[U64], needed: float, limit: int | None = None) -> U64:
    held = np.concatenate([np.empty(0, np.uint64), *map(np.unique, sequences)])
    shingles, counts = np.unique(held, return_counts=True)
    shingles, counts = shingles[counts >= needed], counts[counts >= needed]
    return np.sort(shingles[np.argsort(-counts, kind="stable")[:limit]])


def _longest_run(flags: Flags) -> int:
    return int(np.diff(np.flatnonzero(np.concatenate(([True], ~flags, [True])))).max()) - 1


@kernel
def _table_of(shingles: U64) -> U64:
    table = np.zeros(hashset.table_size(len(shingles)), np.uint64)
    for shingle in shingles:
        hashset.add(table, shingle)
    return table


@kernel
def _absent(shingles: U64, table: U64) -> Flags:
    absent = np.empty(len(shingles), np.bool_)
    for index in range(len(shingles)):
        absent[index] = not hashset.contains(table, shingles[index])
    return absent


@kernel
def _strip(shingles: U64, bounds: Ints, table: U64) -> tuple[U64, Ints]:
    absent = _absent(shingles, table)
    kept, kept_bounds, count = np.empty_like(shingles), np.zeros_like(bounds), 0
    for row in range(len(bounds) - 1):
        has_own = False
        for index in range(bounds[row], bounds[row + 1]):
            has_own |= absent[index]
        for index in range(bounds[row], bounds[row + 1]):
            if absent[index] or not has_own:
                kept[count] = shingles[index]
                count += 1
        kept_bounds[row + 1] = count
    return kept[:count], kept_bounds
