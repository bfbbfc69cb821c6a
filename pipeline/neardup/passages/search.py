"""Decide which stored documents to align a query with.

The index itself is the caller's: `locate` says what to look up in it, and `rank_sources` reads the answer.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import U64, Flags, Floats, Ints
from neardup.kernels.jit import kernel
from neardup.passages.numbering import assign_ids, occurrences
from neardup.passages.winnow import GUARANTEED_WORDS, Winnowed, winnow
from neardup.text.normalise import END, START
from neardup.text.words import Words

LOOKUP_SHARE = 1 / 3  # this share of a query's phrases is looked up, those of least rank,
MIN_LOOKUPS = 512  # and never fewer than this many
NEARBY_WORDS = 50  # a hit within this distance of the one before counts double

_NO_RUN = -1


class Lookup(NamedTuple):
    """What to ask the index about a query, and what `rank_sources` needs to read the answer."""

    fingerprints: U64
    """Distinct, in the order of the text."""
    positions: Ints
    """The word at which each fingerprint first occurs."""
    chain: Ints
    """What the query's own windows choose in turn, as indexes into `fingerprints`.

    Each entry is a link. Neighbouring windows that choose the same fingerprint share one.
    """
    runs: Ints
    """Shape (runs, 2): the `START` and `END` in `chain` of each run of `GUARANTEED_WORDS` in the query.

    A document that holds such a run is stored under all of its `chain[start:end]`.
    """


def locate(words: Words) -> Lookup:
    """Return a query's own fingerprints, and the other phrases that a source is likely to be stored under."""
    winnowed = winnow(words.marked, words.hashes)
    positions = _phrases_to_look_up(winnowed)
    ids, _ = assign_ids(winnowed.phrase_hashes[positions])
    _, first_of_each_id = np.unique(ids, return_index=True)
    first_positions = positions[first_of_each_id]

    id_of_window = ids[np.searchsorted(positions, winnowed.choices)]
    begins_link = np.diff(id_of_window, prepend=-1) != 0
    link_of_window = np.cumsum(begins_link) - 1
    return Lookup(
        fingerprints=winnowed.phrase_hashes[first_positions],
        positions=first_positions,
        chain=id_of_window[begins_link],
        runs=_guaranteed_runs(link_of_window, winnowed.window_ends, len(words.hashes)),
    )


def rank_sources(
    lookup: Lookup, indexes: Ints, documents: Ints, document_count: int, boilerplate: Sequence[int] | Ints = ()
) -> tuple[Ints, Flags]:
    """Return the documents that were hit, best first, and for each whether it could hold a guaranteed run.

    Hit `i` says that `documents[i]` is stored under `lookup.fingerprints[indexes[i]]`; hits come in any order.
    `boilerplate` lists the indexes whose buckets were left out, under which any document may be stored.
    The documents that could hold a run come first. Within each group, the sum of the scores of their hits decides.
    """
    by_document_then_index = np.lexsort((indexes, documents))
    hit_indexes = indexes[by_document_then_index]
    # A source is a document that was hit, numbered from 0.
    source_documents, hit_sources = np.unique(documents[by_document_then_index], return_inverse=True)
    source_count = len(source_documents)

    hit_scores = _score_hits(lookup, hit_indexes, hit_sources, max(document_count, source_count))
    source_scores = np.bincount(hit_sources, weights=hit_scores)

    chain, runs = _chain_without(lookup, boilerplate)
    hits_by_index, bounds = occurrences(hit_indexes, len(lookup.fingerprints))
    may_hold_run = _flag_whole_runs(chain, runs, hit_sources[hits_by_index], bounds, source_count)

    best_first = np.lexsort((-source_scores, ~may_hold_run))
    return source_documents[best_first], may_hold_run[best_first]


def shortlist_size(limit: int) -> int:
    """Return how many of the ranked documents to align in order to find `limit` sources."""
    return 2 * limit + 30


def _phrases_to_look_up(winnowed: Winnowed) -> Ints:
    """Return, in rising order, the positions of the chosen phrases and of all others of low rank.

    An edit near a phrase can change which one a window chooses, but the choice is nearly always of low rank.
    """
    ranks = winnowed.phrase_ranks
    quota = max(MIN_LOOKUPS, int(LOOKUP_SHARE * len(ranks)))
    if quota >= len(ranks):
        return np.arange(len(ranks))
    highest_wanted_rank = np.partition(ranks, quota)[quota]
    is_wanted = ranks <= highest_wanted_rank
    is_wanted[winnowed.choices] = True
    return np.flatnonzero(is_wanted)


def _guaranteed_runs(link_of_window: Ints, window_ends: Ints, word_count: int) -> Ints:
    """Return `Lookup.runs`: for the run that starts at each word, the links of the windows that lie inside it."""
    run_count = word_count - GUARANTEED_WORDS + 1
    if 0 < word_count < GUARANTEED_WORDS:
        run_count = 1  # a query shorter than the guarantee is one run, so that its copies are flagged
    first_windows = np.arange(run_count)
    last_windows = np.searchsorted(window_ends, first_windows + GUARANTEED_WORDS, "right") - 1
    return np.column_stack((link_of_window[first_windows], link_of_window[last_windows] + 1))


def _score_hits(lookup: Lookup, hit_indexes: Ints, hit_sources: Ints, document_count: int) -> Floats:
    """Score each hit by its fingerprint's rarity, and double if it follows close on another in the same source.

    The hits are sorted by source, and then by their place in the query.
    """
    holder_counts = np.bincount(hit_indexes)[hit_indexes]
    scores: Floats = np.log1p(document_count / holder_counts)
    is_same_source = np.diff(hit_sources) == 0
    is_nearby = np.diff(lookup.positions[hit_indexes]) <= NEARBY_WORDS
    scores[1:] *= np.where(is_same_source & is_nearby, 2, 1)
    return scores


def _chain_without(lookup: Lookup, boilerplate: Sequence[int] | Ints) -> tuple[Ints, Ints]:
    """Return the chain without its links of boilerplate, and the runs as spans of that shorter chain."""
    is_kept = ~np.isin(lookup.chain, boilerplate)
    kept_before = np.concatenate(([0], np.cumsum(is_kept)))
    return lookup.chain[is_kept], kept_before[lookup.runs]


@kernel
def _flag_whole_runs(chain: Ints, runs: Ints, holders: Ints, bounds: Ints, source_count: int) -> Flags:
    """Return for each source whether it holds every link of some run, in shape (source_count,).

    Fingerprint `i` is held by the sources `holders[bounds[i]:bounds[i + 1]]`. One pass along the chain follows each
    source's streak: the links that it holds without a break.
    """
    # Runs come in order, so of those with the same end the shortest stays. A run of boilerplate alone is empty.
    run_start_by_end = np.full(len(chain) + 1, _NO_RUN, np.int64)
    for run in range(len(runs)):
        if runs[run, START] < runs[run, END]:
            run_start_by_end[runs[run, END]] = runs[run, START]

    streaks = np.zeros((source_count, 2), np.int64)
    flagged = np.zeros(source_count, np.bool_)
    for link in range(len(chain)):
        fingerprint = chain[link]
        for source in holders[bounds[fingerprint] : bounds[fingerprint + 1]]:
            if streaks[source, END] < link:
                streaks[source, START] = link
            streaks[source, END] = link + 1
            # No streak starts as early as `_NO_RUN`, so a link that ends no run needs no test of its own.
            flagged[source] |= streaks[source, START] <= run_start_by_end[link + 1]
    return flagged
