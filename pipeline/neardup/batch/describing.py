"""Describe the duplicates of a batch while their texts are at hand: for lists and reports, and for advice."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np

from neardup.batch.rows import REFERENCE, Place, cut
from neardup.batch.spilling import BatchInMemory, SpilledBatch
from neardup.batch.tasks import Context, report_share
from neardup.batch.work.sorted_runs import Entry
from neardup.clusters.clustering import Duplicates
from neardup.clusters.decisions import UNDECIDED
from neardup.explain.advice import Evidence, evidence_in_pairs
from neardup.explain.pairs import explain_pairs, shown_text
from neardup.kernels.arrays import Ints

LoadedBatch = BatchInMemory | SpilledBatch

_PAIRS_AT_ONCE = 4096
_BYTES_AT_ONCE = 2 << 20


class Contained(NamedTuple):
    """Where one text of a pair lies inside the other."""

    container: Literal["duplicate", "keeper"]
    """Which of the two holds the other. A duplicate can hold only a reference."""
    start: int
    end: int
    """With `start`, the stretch of the containing text as it was sent, in code points."""
    share: float
    """How much of the inner text's shingles the stretch has."""


class Duplicate(NamedTuple):
    """A document that is dropped, and why."""

    document: Place
    keeper: Place
    """The document that is kept in its place, or the reference that it matches."""
    similarity: float
    link: Place | None
    """With `components`, the member through which it joined its group."""
    link_similarity: float | None
    explanation: dict[str, Any]
    """Those of `fields`, `text` and `differences` that apply and were asked for."""
    keeper_text: str | None
    contained: Contained | None = None
    """Set if the match is that one text lies inside the other. Then `similarity` is its `share`."""

    @classmethod
    def from_entry(cls, entry: Entry) -> "Duplicate":
        _, document, keeper, similarity, link, link_similarity, explanation, keeper_text, *last = entry
        return cls(
            Place(*document),
            Place(*keeper),
            similarity,
            link and Place(*link),
            link_similarity,
            explanation,
            keeper_text,
            Contained(*last[0]) if last and last[0] else None,
        )


def describe(
    context: Context, batch: LoadedBatch, found: Duplicates, include: tuple[str, ...], sort_columns: list[Ints]
) -> Iterator[Entry]:
    """Yield an entry for each duplicate, sorted by the columns: their values, and then the fields of `Duplicate`."""
    measure = context.signer.measure
    for chosen in _in_parts(batch, found, np.lexsort(sort_columns[::-1])):
        duplicates, keepers = batch.load(found.rows[chosen]), batch.load(found.keepers[chosen])
        nothing = [None] * len(chosen)
        links: list[Any] = nothing
        link_similarities: list[Any] = nothing
        if context.request.method == "components":
            links, link_similarities = (
                batch.load(found.links[chosen]).places(),
                found.link_similarities[chosen].tolist(),
            )
        keeper_contents = keepers.contents()
        yield from zip(
            zip(*(column[chosen].tolist() for column in sort_columns), strict=True),
            duplicates.places(),
            keepers.places(),
            found.similarities[chosen].tolist(),
            links,
            link_similarities,
            explain_pairs(measure, keeper_contents, duplicates.contents(), include),
            [shown_text(measure, content) for content in keeper_contents] if "text" in include else nothing,
            strict=True,
        )


def evidence_in(context: Context, batch: LoadedBatch, found: Duplicates) -> Evidence:
    """Count the duplicates that advice is about.

    That a text differs from a reference, or from the keeper that a reviewer gave it, is no reason to keep it.
    """
    evidence = Evidence()
    if context.signer.has_contents:
        counts = batch.table["flags"][found.keepers] & REFERENCE == 0
        if (decided_keepers := context.request.decided_keepers(batch.table)) is not None:
            counts &= decided_keepers[found.rows] == UNDECIDED
        for chosen in _in_parts(batch, found, np.flatnonzero(counts)):
            keepers, duplicates = (batch.load(rows[chosen]).contents() for rows in (found.keepers, found.rows))
            evidence += evidence_in_pairs(context.request.settings, keepers, duplicates)
    return evidence


def _in_parts(batch: LoadedBatch, found: Duplicates, chosen: Ints) -> Iterator[Ints]:
    sizes = batch.table["size"]
    pair_sizes = sizes[found.rows[chosen]].astype(np.int64) + sizes[found.keepers[chosen]]
    for start, stop in cut(pair_sizes, _BYTES_AT_ONCE, _PAIRS_AT_ONCE):
        report_share(1)
        yield chosen[start:stop]
