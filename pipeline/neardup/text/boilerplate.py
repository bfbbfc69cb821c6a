"""Find the shingles that many otherwise different documents share, and take them out of shingle sets."""

from collections.abc import Sequence

import numpy as np

from neardup.kernels import hashset
from neardup.kernels.arrays import U64, Flags, Ints, Ragged, Sets
from neardup.kernels.jit import kernel

MIN_DOCUMENTS = 5
"""A shingle that fewer documents hold is never boilerplate, however small the collection."""

MAX_SHINGLES = 100_000
"""Of more boilerplate shingles than this, only the most frequent are kept."""


class Boilerplate:
    """A set of shingles that are to be left out when documents are compared."""

    def __init__(self, shingles: U64) -> None:
        self.shingles = shingles
        self._table = _table_of(shingles)

    def strip(self, sets: Sets) -> Sets:
        """Return the sets without these shingles.

        A document of boilerplate alone keeps all of it, so that it still matches its copies.
        """
        shingles, bounds = _strip(sets.values, sets.bounds, self._table)
        return Ragged(shingles, bounds)


def find_boilerplate(sequences: Sequence[U64], min_share: float, own_run: int) -> U64:
    """Return the shingles that `min_share` of the documents hold, counting only documents with text of their own.

    Each sequence holds a document's shingles in order. Text of its own is a run of `own_run` shingles that are not
    frequent. A reprint has none, whatever words were changed here and there, so a story told 500 times stays.
    """
    min_documents = max(MIN_DOCUMENTS, min_share * len(sequences))
    frequent = _table_of(_frequent_shingles(sequences, min_documents))
    originals = []
    for sequence in sequences:
        is_rare = _absent_from(frequent, sequence)
        if _longest_true_run(is_rare) >= own_run:
            originals.append(sequence)
    return _frequent_shingles(originals, min_documents, limit=MAX_SHINGLES)


def _frequent_shingles(sequences: Sequence[U64], min_documents: float, limit: int | None = None) -> U64:
    """Return, sorted, the shingles that at least `min_documents` hold: all of them, or the `limit` most frequent."""
    if not sequences:
        return np.empty(0, np.uint64)
    once_per_document = np.concatenate([np.unique(sequence) for sequence in sequences])
    shingles, document_counts = np.unique(once_per_document, return_counts=True)
    is_frequent = document_counts >= min_documents
    most_frequent_first = np.argsort(-document_counts[is_frequent], kind="stable")
    return np.sort(shingles[is_frequent][most_frequent_first[:limit]])


def _longest_true_run(flags: Flags) -> int:
    # With a False added at each end, every run lies between two.
    padded = np.concatenate(([False], flags, [False]))
    false_positions = np.flatnonzero(~padded)
    return int(np.diff(false_positions).max()) - 1


@kernel
def _table_of(shingles: U64) -> U64:
    """Return a `hashset` table that holds the shingles."""
    table = np.zeros(hashset.table_size(len(shingles)), np.uint64)
    for shingle in shingles:
        hashset.add(table, shingle)
    return table


@kernel
def _absent_from(table: U64, shingles: U64) -> Flags:
    """Return for each shingle whether the table lacks it."""
    absent = np.empty(len(shingles), np.bool_)
    for index in range(len(shingles)):
        absent[index] = not hashset.contains(table, shingles[index])
    return absent


@kernel
def _strip(shingles: U64, bounds: Ints, table: U64) -> tuple[U64, Ints]:
    """Return the values and bounds of ragged sets without what the table holds, unless that would empty a set."""
    is_own = _absent_from(table, shingles)
    kept = np.empty_like(shingles)
    kept_bounds = np.zeros_like(bounds)
    count = 0
    for row in range(len(bounds) - 1):
        has_own = False
        for index in range(bounds[row], bounds[row + 1]):
            has_own |= is_own[index]
        for index in range(bounds[row], bounds[row + 1]):
            if is_own[index] or not has_own:
                kept[count] = shingles[index]
                count += 1
        kept_bounds[row + 1] = count
    return kept[:count], kept_bounds
