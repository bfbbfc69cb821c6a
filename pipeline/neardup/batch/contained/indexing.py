"""List the phrases of each text, and pick its probes: the few by which it is looked for in other texts."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from neardup.batch.contained.phrases import phrases_of, smallest_of_each
from neardup.batch.contained.shuffling import Files, Segment, read_pairs, unpack, write_phrases
from neardup.batch.rows import Place, Rows
from neardup.batch.stages.read import WARNINGS_OF_A_KIND
from neardup.batch.tasks import Context, Task, report_share
from neardup.batch.work.sections import WorkFile, read_arrays, write_arrays
from neardup.clusters.documents import identities_of
from neardup.kernels.arrays import U32, U64, Ints, Sets
from neardup.kernels.hashing import ODD
from neardup.measures.text import TextMeasure
from neardup.rules.facts import scope_salts

COMMON = 5
"""A phrase that so many other texts hold is common: part of a licence, a footer or a benchmark's instruction."""
LEAST_SHARE_OF_PROBES = 1 / 4
"""A candidate holds so many of a text's probes. One edit in ten words leaves half of the phrases."""
_INPUT_PROBES = 16
_REFERENCE_PROBES = 48
_LEAST_OWN_PHRASES = 6
"""One changed word makes five new phrases, and does not make another question."""
_LEAST_SHARE_IN_A_TEMPLATE = 2 / 3
"""Where most of a reference is shared with others, verifying proves little, and its own phrases must decide."""
_PART_BYTES = 1 << 20
_PART_ROWS = 4096


def text_measure(context: Context) -> TextMeasure:
    measure = context.signer.measure
    assert isinstance(measure, TextMeasure)
    return measure


class Identified(NamedTuple):
    file: WorkFile
    """Each reference's identity, which is equal for exact copies, and whether it is long enough to be looked for."""
    too_short: int
    first_too_short: list[Place]


@dataclass(frozen=True)
class Identify(Task[Identified]):
    stage = "Measuring references"

    segment: Segment

    def run(self, context: Context, name: str) -> Identified:
        identities, long_enough = [], []
        too_short, first_too_short = 0, list[Place]()
        for chunk in self.segment.chunks:
            for part in context.signer.in_parts(chunk.load(context.work)):
                signed = context.signer.sign(part)
                assert signed.features is not None
                identities.append(identities_of(signed))
                long_enough.append(phrases_of(text_measure(context), part.contents()).is_long_enough)
                short = np.flatnonzero(~long_enough[-1] & (signed.features.sizes() > 0))  # a blank one is a fault
                too_short += len(short)
                shown = part.take(short[: WARNINGS_OF_A_KIND - len(first_too_short)])
                first_too_short += [Place(*place) for place in shown.places()]
        file = write_arrays(context.work, name, np.concatenate(identities), np.concatenate(long_enough))
        return Identified(file, too_short, first_too_short)


class Indexed(NamedTuple):
    phrases: WorkFile
    probes: WorkFile
    """Those that an input has. For references, `ChooseProbes` picks better ones."""


@dataclass(frozen=True)
class Index(Task[Indexed]):
    stage = "Listing phrases"

    segment: Segment
    takes_part: WorkFile
    """A flag for each document of the segment."""

    @property
    def weight(self) -> float:
        return self.segment.size

    def run(self, context: Context, name: str) -> Indexed:
        phrases, probes = _Entries(), _Entries()
        for part in self._parts(context):
            sets, _, is_long_enough = phrases_of(text_measure(context), part.contents())
            salts = np.zeros(len(part), np.uint64)
            if context.signer.rules.scope:
                salts = scope_salts(context.signer.rules.facts([each.labels for each in part.extras()], None)) * ODD
            positions = part.table["position"]
            phrases.add(sets, salts, positions)
            chosen = np.flatnonzero(is_long_enough)
            probes.add(smallest_of_each(sets, _INPUT_PROBES).take(chosen), salts[chosen], positions[chosen])
        return Indexed(phrases.write(context, f"{name}.phrases"), probes.write(context, f"{name}.probes"))

    def _parts(self, context: Context) -> Iterator[Rows]:
        takes_part = read_arrays(context.work, self.takes_part)[0]
        for done, chunk in enumerate(self.segment.chunks):
            report_share(done / len(self.segment.chunks))
            chosen = np.flatnonzero(takes_part[chunk.first_position - self.segment.start :][: chunk.documents])
            if len(chosen):
                yield from chunk.load(context.work).take(chosen).parts(_PART_BYTES, _PART_ROWS)


class _Entries:
    def __init__(self) -> None:
        self._hashes = [np.empty(0, np.uint64)]
        self._positions = [np.empty(0, np.uint32)]

    def add(self, sets: Sets, salts: U64, positions: U32) -> None:
        self._hashes.append(sets.values ^ np.repeat(salts, sets.sizes()))
        self._positions.append(np.repeat(positions, sets.sizes()))

    def write(self, context: Context, name: str) -> WorkFile:
        self._hashes = [np.concatenate(self._hashes)]
        self._positions = [np.concatenate(self._positions)]
        return write_phrases(context.work, name, self._hashes[0], self._positions[0])


class Chosen(NamedTuple):
    probes: WorkFile
    needs: WorkFile
    """A byte for each reference of the segment: how many of its probes a candidate must hold."""


@dataclass(frozen=True)
class ChooseProbes(Task[Chosen]):
    """Picks each reference's probes among its own phrases, and not among those that it shares with other references.

    Every reference gets some, so an input that holds it word for word is always a candidate.
    """

    stage = "Choosing phrases"

    segment: Segment
    counted: Files
    """What `CountPhrases` wrote."""

    def run(self, context: Context, name: str) -> Chosen:
        size = self.segment.stop - self.segment.start
        table = np.concatenate([np.empty(0, np.uint64), *read_pairs(context.work, self.counted, self.segment)])
        rows, holders = unpack(table[0::2])
        rows -= self.segment.start
        is_own = holders <= _most_holders(rows, holders, size)[rows]
        own_counts = np.bincount(rows[is_own], minlength=size)
        is_in_template = 2 * own_counts < np.bincount(rows, minlength=size)

        rows, hashes = rows[is_own], table[1::2][is_own]
        order = np.lexsort((hashes * ODD, rows))
        ranks = np.arange(len(order)) - np.repeat(np.cumsum(own_counts) - own_counts, own_counts)
        chosen = order[ranks < _REFERENCE_PROBES]
        shares = np.where(is_in_template, _LEAST_SHARE_IN_A_TEMPLATE, LEAST_SHARE_OF_PROBES)
        needs = np.ceil(shares * np.minimum(own_counts, _REFERENCE_PROBES)).astype(np.uint8)
        positions = (rows[chosen] + self.segment.start).astype(np.uint32)
        probes = write_phrases(context.work, f"{name}.probes", hashes[chosen], positions)
        return Chosen(probes, write_arrays(context.work, name, needs))


def _most_holders(rows: Ints, holders: Ints, size: int) -> Ints:
    """Return for each reference how many references may hold a phrase that counts as its own.

    That is the least number which leaves it `_LEAST_OWN_PHRASES`. A common phrase counts only if it has no rarer one.
    """
    most: Ints = np.full(size, np.iinfo(np.int64).max)
    np.minimum.at(most, rows, holders)
    most = np.maximum(most, COMMON - 1)
    for limit in range(COMMON - 2, 0, -1):
        most[np.bincount(rows[holders <= limit], minlength=size) >= _LEAST_OWN_PHRASES] = limit
    return most
