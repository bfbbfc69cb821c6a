"""Verify candidates with both texts at hand, and describe the pairs by which documents are dropped."""

from collections.abc import Iterator
from dataclasses import dataclass
from operator import itemgetter
from typing import Literal, NamedTuple

import numpy as np

from neardup.batch.contained.indexing import text_measure
from neardup.batch.contained.shipping import Shipment, receive
from neardup.batch.contained.shuffling import Files, Segment
from neardup.batch.contained.stretches import Container, Inner, Stretch, as_inner
from neardup.batch.rows import PARTLY_READ, REFERENCE, Place, Rows
from neardup.batch.stages.read import WARNINGS_OF_A_KIND
from neardup.batch.tasks import Context, Task
from neardup.batch.work.sections import WorkFile, write_arrays, write_sections
from neardup.batch.work.sorted_runs import Entry, merge_runs, write_run
from neardup.explain.pairs import explain_pairs
from neardup.kernels.arrays import Flags
from neardup.measures.protocol import Pairs
from neardup.rules.facts import Facts, agreeing

MATCHES = np.dtype(
    [
        ("inner", "<u4"),
        ("container", "<u4"),
        ("score", "<f4"),
        ("container_shingles", "<u4"),
        ("is_whole", "?"),  # the two are near duplicates, and the container is not much the longer
    ]
)

Test = Literal["inside a longer text", "inside or similar"]

_LONGER = 1.1
"""Two inputs that differ less in length are near duplicates or nothing, and `keep` chooses between them."""
_BYTES_IN_A_RUN = 4 << 20
_BYTES_PER_ENTRY = 1000


class _Match(NamedTuple):
    inner_row: int
    container_row: int
    score: float
    container: Container
    stretch: Stretch | None
    """None if the two are near duplicates as wholes."""


@dataclass(frozen=True)
class Verify(Task[WorkFile]):
    """Each section of its result is a table of `MATCHES`."""

    stage = "Verifying"

    segment: Segment
    shipped: Files
    test: Test

    def run(self, context: Context, name: str) -> WorkFile:
        with write_sections(context.work, name) as writer:
            for shipment in receive(context, self.segment, self.shipped):
                inners, containers = (rows.table["position"].tolist() for rows in shipment[:2])
                matches = [
                    (inners[inner_row], containers[container_row], score, len(container.shingles), stretch is None)
                    for inner_row, container_row, score, container, stretch in _matches(context, shipment, self.test)
                ]
                if matches:
                    writer.add(np.array(matches, MATCHES))
        return writer.written


class Described(NamedTuple):
    by_group: WorkFile | None
    in_order: WorkFile | None
    """Both as in `Compared`."""
    partly_read: WorkFile
    """The positions of the duplicates that were not read in full, or whose keepers were not."""
    first_partly_read: list[tuple[Place, Place]]


@dataclass(frozen=True)
class Describe(Task[Described]):
    """Writes down pairs that have been verified."""

    stage = "Describing"

    segment: Segment
    shipped: Files

    def run(self, context: Context, name: str) -> Described:
        request = context.request
        positions, first = [np.empty(0, np.uint32)], list[tuple[Place, Place]]()
        for shipment in receive(context, self.segment, self.shipped):
            inners, containers, inner_rows, container_rows = shipment
            flags = inners.table["flags"][inner_rows] | containers.table["flags"][container_rows]
            for pair in np.flatnonzero(flags & PARTLY_READ):
                sides = [inners.take(inner_rows[[pair]]), containers.take(container_rows[[pair]])]
                duplicate, keeper = reversed(sides) if sides[0].table["flags"][0] & REFERENCE else sides
                positions.append(duplicate.table["position"])
                first = sorted([*first, (Place(*duplicate.places()[0]), Place(*keeper.places()[0]))])
                del first[WARNINGS_OF_A_KIND:]
        return Described(
            self._write(context, f"{name}.groups", request.groups_include, by_group=True),
            self._write(context, f"{name}.report", request.report_include, by_group=False),
            write_arrays(context.work, name, np.concatenate(positions)),
            first,
        )

    def _write(self, context: Context, name: str, include: tuple[str, ...] | None, by_group: bool) -> WorkFile | None:
        """Sort the entries on disk, since with their texts they need not fit the memory."""
        if include is None:
            return None
        runs: list[WorkFile] = []
        waiting: list[Entry] = []
        size = 0
        for shipment in receive(context, self.segment, self.shipped):
            for entry, entry_size in _entries(context, shipment, include, by_group):
                waiting.append(entry)
                size += entry_size
                if size >= _BYTES_IN_A_RUN:
                    runs.append(write_run(context.work, f"{name}.{len(runs)}", sorted(waiting, key=itemgetter(0))))
                    waiting, size = [], 0
        runs.append(write_run(context.work, f"{name}.{len(runs)}", sorted(waiting, key=itemgetter(0))))
        return runs[0] if len(runs) == 1 else write_run(context.work, name, merge_runs(context.work, runs))


class _Side(NamedTuple):
    place: Entry
    arrival: int
    is_reference: bool
    content: bytes


def _sides(rows: Rows) -> list[_Side]:
    is_reference = rows.table["flags"] & REFERENCE != 0
    return list(map(_Side, rows.places(), rows.table["arrival"].tolist(), is_reference.tolist(), rows.contents()))


def _entries(
    context: Context, shipment: Shipment, include: tuple[str, ...], by_group: bool
) -> Iterator[tuple[Entry, int]]:
    """Yield an entry for each pair, as `describing.describe` does, with about how many bytes it holds."""
    inners, containers = _sides(shipment.inners), _sides(shipment.containers)
    for match in _matches(context, shipment, "inside or similar"):
        inner, container = inners[match.inner_row], containers[match.container_row]
        duplicate, keeper = (container, inner) if inner.is_reference else (inner, container)
        contained, explanation = None, {}
        if match.stretch:
            side = "duplicate" if inner.is_reference else "keeper"
            contained = (side, *match.container.place(match.stretch), match.score)
        if "text" in include:
            explanation["text"] = duplicate.content.decode()
        if "differences" in include:
            # The rest of the container is no difference that anyone wants to read.
            part = match.container.content_of(match.stretch) if match.stretch else container.content
            kept, dropped = (inner.content, part) if inner.is_reference else (part, inner.content)
            explanation |= explain_pairs(context.signer.measure, [kept], [dropped], ["differences"])[0]
        link = (keeper.place, match.score) if context.request.method == "components" else (None, None)
        keeper_text = keeper.content.decode() if "text" in include else None
        order = (keeper.arrival, duplicate.arrival) if by_group else (duplicate.arrival,)
        entry = (order, duplicate.place, keeper.place, match.score, *link, explanation, keeper_text, contained)
        yield entry, _BYTES_PER_ENTRY + len(include) * (len(inner.content) + len(container.content))


def _matches(context: Context, shipment: Shipment, test: Test) -> Iterator[_Match]:
    """Yield the pairs that pass a test. Pairs of the same two texts are worked out once."""
    measure, threshold = text_measure(context), context.request.threshold
    inner_contents, container_contents = list(shipment.inners.contents()), list(shipment.containers.contents())
    distinct = list(dict.fromkeys(inner_contents))
    inners = dict(zip(distinct, as_inner(measure, distinct), strict=True))
    similarities = np.zeros(len(shipment.inner_rows))
    if test == "inside or similar":
        features = measure.features(container_contents), measure.features(inner_contents)
        similarities = measure.score(*features, Pairs(shipment.container_rows, shipment.inner_rows))

    flags = shipment.inners.table["flags"][shipment.inner_rows]
    are_inputs = (flags | shipment.containers.table["flags"][shipment.container_rows]) & REFERENCE == 0

    container, content = None, None
    stretches: dict[bytes, Stretch | None] = {}
    for pair in np.flatnonzero(_agree(context, shipment)).tolist():
        inner_row, container_row = int(shipment.inner_rows[pair]), int(shipment.container_rows[pair])
        if container is None or container_contents[container_row] != content:
            content = container_contents[container_row]
            container, stretches = Container(measure, content), {}
        inner_content = inner_contents[inner_row]
        inner = inners[inner_content]
        is_longer = inner is not None and len(container.shingles) >= _LONGER * len(inner.shingles)
        is_similar = similarities[pair] >= threshold
        stretch = None
        if inner is not None and (is_longer or (test == "inside or similar" and not is_similar)):
            if inner_content not in stretches:
                stretches[inner_content] = _find(context, container, inner, inner_content)
            stretch = stretches[inner_content]
        if are_inputs[pair] and stretch and stretch.similarity < threshold:
            # By the share alone, two variants of one template would match below the threshold.
            stretch = None
        if stretch or (is_similar and test == "inside or similar"):
            score = stretch.share if stretch else float(similarities[pair])
            yield _Match(inner_row, container_row, score, container, stretch)


def _find(context: Context, container: Container, inner: Inner, inner_content: bytes) -> Stretch | None:
    stretch = container.find(inner, context.request.threshold)
    rules = context.signer.rules
    if stretch and rules.same_numbers and stretch.share < 1:
        # A long text may well have the missing number somewhere else.
        no_labels = (b"",) * (bool(rules.scope) + len(rules.must_agree))
        facts = rules.facts([no_labels] * 2, [inner_content, container.content_of(stretch)])
        if not agreeing(facts, facts, np.array([0]), np.array([1]))[0]:
            return None
    return stretch


def _agree(context: Context, shipment: Shipment) -> Flags:
    rules = context.signer.rules
    if not rules:
        return np.ones(len(shipment.inner_rows), np.bool_)

    def facts(rows: Rows) -> Facts:
        return rules.facts([each.labels for each in rows.extras()], rows.contents())

    return agreeing(facts(shipment.inners), facts(shipment.containers), shipment.inner_rows, shipment.container_rows)
