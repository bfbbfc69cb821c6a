"""Which stored documents to align a query with. The index itself is the caller's."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import U64, Flags, Ints
from neardup.kernels.jit import kernel
from neardup.passages.numbering import number, occurrences
from neardup.passages.winnow import GUARANTEED_WORDS, winnow
from neardup.text.words import Words

LOOKUP_SHARE = 1 / 3
MIN_LOOKUPS = 512
NEARBY_WORDS = 50


class Lookup(NamedTuple):
    """What to ask the index about a query, and what `rank_sources` needs to read the answer."""

    fingerprints: U64
    """Distinct, in the order of the text."""
    positions: Ints
    """The word at which each first occurs."""
    chain: Ints
    """The choices of the query's own windows in turn, as indexes into `fingerprints`."""
    runs: Ints
    """Rows of (start, end): a document that holds a guaranteed run is stored under all of some `chain[start:end]`."""


def locate(words: Words) -> Lookup:
    """The query's own fingerprints, and the other phrases that a source is likely to be stored under.

    An edit near a phrase can change which one a window chooses, but the choice is nearly always of low rank.
    """
    keys, ranks, choices, window_ends = winnow(words.points, words.hashes)
    quota = max(MIN_LOOKUPS, int(LOOKUP_SHARE * len(keys)))
    wanted = ranks <= np.partition(ranks, quota)[quota] if quota < len(keys) else np.ones(len(keys), np.bool_)
    wanted[choices] = True
    positions = np.flatnonzero(wanted)
    ids, _ = number(keys[positions])
    chosen = ids[np.searchsorted(positions, choices)]
    is_new = np.diff(chosen, prepend=-1) != 0
    links = np.cumsum(is_new)
    # A query shorter than the guarantee is one run, so that its copies are flagged.
    starts = np.arange(max(len(words.hashes) - GUARANTEED_WORDS + 1, min(len(links), 1)))
    last_windows = np.searchsorted(window_ends, starts + GUARANTEED_WORDS, "right") - 1
    runs = np.column_stack((links[starts] - 1, links[last_windows]))
    positions = positions[np.unique(ids, return_index=True)[1]]
    return Lookup(keys[positions], positions, chosen[is_new], runs)


def rank_sources(
    lookup: Lookup, indexes: Ints, documents: Ints, document_count: int, boilerplate: Sequence[int] | Ints = ()
) -> tuple[Ints, Flags]:
    """Order the documents that were hit, best first, and flag those that could hold a guaranteed run.

    Hit `i` says that `documents[i]` is stored under `lookup.fingerprints[indexes[i]]`; hits come in any order.
    `boilerplate` lists the indexes whose buckets were left out, under which any document may be stored.
    Flagged documents come first. A hit counts by its rarity, and double if it follows close on another.
    """
    order = np.lexsort((indexes, documents))
    indexes = indexes[order]
    numbers, owners = np.unique(documents[order], return_inverse=True)
    rarity = np.log1p(max(document_count, len(numbers)) / np.bincount(indexes)[indexes])
    rarity[1:] *= 1 + ((np.diff(owners) == 0) & (np.diff(lookup.positions[indexes]) <= NEARBY_WORDS))

    known = ~np.isin(lookup.chain, boilerplate)
    runs = np.concatenate(([0], np.cumsum(known)))[lookup.runs]
    hits, bounds = occurrences(indexes, len(lookup.fingerprints))
    flagged = _holds_a_run(lookup.chain[known], runs, owners[hits], bounds, len(numbers))
    best = np.lexsort((-np.bincount(owners, rarity), ~flagged))
    return numbers[best], flagged[best]


def shortlist_size(limit: int) -> int:
    """How many of the ranked documents to align in order to return `limit` sources."""
    return 2 * limit + 30


@kernel
def _holds_a_run(chain: Ints, runs: Ints, owners: Ints, bounds: Ints, owner_count: int) -> Flags:
    """Fingerprint `i` is held by `owners[bounds[i]:bounds[i + 1]]`. Follows each owner's streak along the chain."""
    needed_from = np.full(len(chain) + 1, -1, np.int64)
    for run in range(len(runs)):
        if runs[run, 0] < runs[run, 1]:
            needed_from[runs[run, 1]] = runs[run, 0]
    streaks, flagged = np.zeros((owner_count, 2), np.int64), np.zeros(owner_count, np.bool_)
    for link in range(len(chain)):
        for owner in owners[bounds[chain[link]] : bounds[chain[link] + 1]]:
            if streaks[owner, 1] < link:
                streaks[owner, 0] = link
            streaks[owner, 1] = link + 1
            flagged[owner] |= streaks[owner, 0] <= needed_from[link + 1]
    return flagged
