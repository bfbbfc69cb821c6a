"""Which stored documents to align a query with. The index itself is the caller's."""

from typing import NamedTuple

import numpy as np

from pipeline.arrays import U64, Flags, Ints
from pipeline.passages.winnow import winnow
from pipeline.text.words import Words

ALL_PHRASES_UP_TO = 512
LOOKUP_SHARE = 0.2
NEARBY_WORDS = 50


class Lookup(NamedTuple):
    """The distinct fingerprints to look up for a query, in the order of the text."""

    fingerprints: U64
    positions: Ints
    """The word at which each first occurs."""
    winnowed: Flags
    """Whether the query would itself be stored under it."""


def locate(words: Words) -> Lookup:
    """The query's own fingerprints, and the other phrases that a source is likely to be stored under.

    An edit near a phrase can change which one a window chooses, but a chosen hash is nearly always a low one.
    """
    prints, keys, chosen = winnow(words.points, words.hashes)
    share = max(LOOKUP_SHARE, ALL_PHRASES_UP_TO / max(len(keys), 1))
    positions = np.flatnonzero(chosen | (keys <= share * 2.0**64))
    positions = positions[np.sort(np.unique(prints[positions], return_index=True)[1])]
    return Lookup(prints[positions], positions, np.isin(prints[positions], prints[chosen]))


def rank_sources(lookup: Lookup, indexes: Ints, documents: Ints, document_count: int) -> tuple[Ints, Flags]:
    """Order the documents that were hit, best first, and flag those that could hold a guaranteed run.

    Hit `i` says that `documents[i]` is stored under `lookup.fingerprints[indexes[i]]`; hits come in any order.
    Flagged documents come first. A hit counts by its rarity, and double if it follows close on another.
    """
    order = np.lexsort((indexes, documents))
    indexes, documents = indexes[order], documents[order]
    numbers, owners = np.unique(documents, return_inverse=True)
    rarity = np.log1p(max(document_count, len(numbers)) / np.bincount(indexes)[indexes])
    rarity[1:] *= 1 + ((np.diff(owners) == 0) & (np.diff(lookup.positions[indexes]) <= NEARBY_WORDS))
    flagged = np.bincount(owners, lookup.winnowed[indexes]) > 0
    best = np.lexsort((-np.bincount(owners, rarity), ~flagged))
    return numbers[best], flagged[best]


def shortlist_size(limit: int) -> int:
    """How many of the ranked documents to align in order to return `limit` sources."""
    return 2 * limit + 30
