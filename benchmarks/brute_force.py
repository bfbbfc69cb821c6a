# mypy: disable-error-code="import-untyped"
"""Compare a sample of the documents exactly with every other document, to judge what tools found or dropped.

The shingles are neardup's, since they define what a near duplicate is. No MinHash and no band plays a part.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from benchmarks.folders import Mask
from benchmarks.peers import SHINGLE_WORDS, THRESHOLD
from neardup.kernels.arrays import U64, Ints, Sets
from neardup.text.shingles import shingle_texts

_PAIRS_AT_ONCE = 40_000_000


class Verdict(NamedTuple):
    """Counts of documents in the sample."""

    drops: int
    false_drops: int
    """Dropped, though the whole corpus has no near duplicate of them."""
    duplicates: int
    """Those that have an earlier near duplicate. This is the same for all tools."""
    duplicates_left: int
    """Kept, though an earlier near duplicate was kept too."""

    def __str__(self) -> str:
        false_share = self.false_drops / max(1, self.drops)
        left_share = self.duplicates_left / max(1, self.duplicates)
        return (
            f"{false_share:5.1%} false drops ({self.false_drops:,} of {self.drops:,}), "
            f"{left_share:.1%} of duplicates left ({self.duplicates_left:,} of {self.duplicates:,})"
        )


def judge(texts: Sequence[str], kept_by_tool: Mapping[str, Mask], sample_size: int) -> dict[str, Verdict]:
    """Judge all the tools on the same seeded sample."""
    sample = np.random.default_rng(0).choice(len(texts), min(sample_size, len(texts)), replace=False)
    has_any, has_earlier = np.zeros((2, len(sample)), np.bool_)
    has_earlier_kept = {tool: np.zeros(len(sample), np.bool_) for tool in kept_by_tool}
    for places, others in _similar_pairs(texts, sample):
        is_earlier = others < sample[places]
        has_any[places[others != sample[places]]] = True
        has_earlier[places[is_earlier]] = True
        for tool, kept in kept_by_tool.items():
            has_earlier_kept[tool][places[is_earlier & kept[others]]] = True
    return {
        tool: Verdict(
            drops=int(np.sum(~kept[sample])),
            false_drops=int(np.sum(~kept[sample] & ~has_any)),
            duplicates=int(np.sum(has_earlier)),
            duplicates_left=int(np.sum(kept[sample] & has_earlier_kept[tool])),
        )
        for tool, kept in kept_by_tool.items()
    }


def near_duplicates(texts: Sequence[str], sample: Ints) -> list[set[int]]:
    """Return for each position in the sample the positions of the other texts that reach the threshold with it."""
    found: list[set[int]] = [set() for _ in sample]
    for places, others in _similar_pairs(texts, sample):
        is_another = others != sample[places]
        for place, other in zip(places[is_another].tolist(), others[is_another].tolist(), strict=True):
            found[place].add(other)
    return found


def _similar_pairs(texts: Sequence[str], sample: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Yield arrays of places in the sample, and of the positions of texts that reach the threshold with those."""
    sampled = _shingle([texts[position] for position in sample])
    vocabulary = np.unique(sampled.values)
    sample_by_shingle = _incidence(sampled, vocabulary).T.tocsr()
    sample_sizes = sampled.sizes()
    step = max(1, _PAIRS_AT_ONCE // len(sample))
    for start in range(0, len(texts), step):
        sets = _shingle(texts[start : start + step])
        shared = (_incidence(sets, vocabulary) @ sample_by_shingle).tocoo()
        union = sets.sizes()[shared.row] + sample_sizes[shared.col] - shared.data
        is_similar = shared.data / union >= THRESHOLD
        yield shared.col[is_similar], start + shared.row[is_similar]


def _shingle(texts: Sequence[str]) -> Sets:
    return shingle_texts([text.encode() for text in texts], "word", SHINGLE_WORDS).sets


def _incidence(sets: Sets, vocabulary: U64) -> Any:
    """Return a matrix with a row for each set, and a 1 for each shingle of the sorted vocabulary that it has."""
    sizes = sets.sizes()
    columns = vocabulary.searchsorted(sets.values) % len(vocabulary)
    is_known = vocabulary[columns] == sets.values
    rows = np.repeat(np.arange(len(sizes)), sizes)[is_known]
    return csr_array((np.ones(len(rows), np.int32), (rows, columns[is_known])), shape=(len(sizes), len(vocabulary)))
