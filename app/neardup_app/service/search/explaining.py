"""Say why documents match: give matches their `text`, `differences` and `fields`, a bounded part at a time.

A match is explained from the record that was scored, so its text and its similarity belong to one version.
"""

from collections.abc import AsyncIterator, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import orjson

from neardup.explain.pairs import check_include, explain_pairs
from neardup.text.sizes import TextSize
from neardup_app import optional_kernels
from neardup_app.service.search import needs
from neardup_app.service.search.answers import Match
from neardup_app.service.stats.sampling import require_stored_content
from neardup_app.store.collection import Collection
from neardup_app.store.records import StoredRecord
from neardup_app.threads import Workload, gather_all, in_lane, need_memory, run_stage

_PAIRS_AT_ONCE = 1024
_BYTES_AT_ONCE = 2 << 20
_LONG_CONTENT_BYTES = 32 * 1024
"""The differences of shorter contents take too little memory to be worth an estimate."""


class Matched(NamedTuple):
    """A query or a new document, with matches that have kept their records."""

    content: bytes
    matches: Sequence[Match]
    include: Sequence[str]


class Explained(NamedTuple):
    """Some matches in order, each with the row of the `Matched` that it belongs to and its place there.

    A match has no explanation if its document was replaced or deleted before its long body could be read.
    """

    matches: list[tuple[int, int, Match]]
    reply_bytes: int


def needs_explaining(collection: Collection, include: Sequence[str] | None) -> bool:
    return bool(include or collection.settings.fields)


def check_can_include(collection: Collection, include: Sequence[str] | None) -> None:
    """Raise `InputError` if the collection does not have what `include` asks for."""
    if of_content := [each for each in include or () if each != "metadata"]:  # every document has metadata
        check_include(collection.measure, of_content)
        require_stored_content(collection, "`include`")


async def explain(collection: Collection, matched: Sequence[Matched]) -> AsyncIterator[Explained]:
    """Yield every match again with its explanation, in parts that fit in memory."""
    for part in _split(matched):
        if "differences" in part[0].owner.include:
            await optional_kernels.load(optional_kernels.warm_up_explaining)
        records = await _with_bodies(collection, [pair.record for pair in part])
        workload = Workload(text_bytes=sum([pair.size for pair in part]), documents=len(part))
        # Differences take long enough, however short the texts, to keep them off the event loop.
        run = in_lane if "differences" in part[0].owner.include else run_stage
        yield await run(workload, _explain_part, collection, part, records)


class _Pair(NamedTuple):
    row: int
    place: int
    owner: Matched
    record: StoredRecord

    @property
    def size(self) -> int:
        return len(self.owner.content) + self.record.content_length


def _split(matched: Sequence[Matched]) -> Iterator[list[_Pair]]:
    """Split the pairs into runs of bounded size, in each of which all ask for the same."""
    part: list[_Pair] = []
    part_bytes = 0
    for row, owner in enumerate(matched):
        for place, match in enumerate(owner.matches):
            assert match.record is not None
            pair = _Pair(row, place, owner, match.record)
            is_full = len(part) == _PAIRS_AT_ONCE or part_bytes + pair.size > _BYTES_AT_ONCE
            if part and (is_full or part[0].owner.include != owner.include):
                yield part
                part, part_bytes = [], 0
            part.append(pair)
            part_bytes += pair.size
    if part:
        yield part


async def _with_bodies(collection: Collection, records: list[StoredRecord]) -> list[StoredRecord]:
    """Read the long bodies that scoring did not need. They go into copies, which last no longer than their part."""
    records = [record if record.body else replace(record) for record in records]
    if incomplete := [record for record in records if not record.body]:
        rows_by_shard = collection.partition([record.id for record in incomplete])
        await gather_all(shard.with_bodies([incomplete[row] for row in rows]) for shard, rows in rows_by_shard.items())
    return records


def _explain_part(collection: Collection, part: list[_Pair], records: list[StoredRecord]) -> Explained:
    include = part[0].owner.include
    found = [index for index, record in enumerate(records) if record.body]
    a_contents = [part[index].owner.content for index in found]
    b_contents = collection.contents([records[index] for index in found])
    need_memory(_memory_for(collection, a_contents, b_contents, include))
    explanations = explain_pairs(collection.measure, a_contents, b_contents, include)

    by_index: dict[int, dict[str, Any]] = dict(zip(found, explanations, strict=True))
    matches = [
        (pair.row, pair.place, pair.owner.matches[pair.place]._replace(record=None, explanation=by_index.get(index)))
        for index, pair in enumerate(part)
    ]
    return Explained(matches, len(orjson.dumps(explanations)))


def _memory_for(
    collection: Collection, a_contents: Sequence[bytes], b_contents: Sequence[bytes], include: Sequence[str]
) -> int:
    """Estimate the bytes that explaining takes. The differences of one pair are found after those of another."""
    size = 6 * sum(map(len, b_contents))  # as bytes, as a string of up to four bytes a character, and as JSON
    if collection.settings.fields:
        size += needs.to_sign(collection, [*set(a_contents), *b_contents])
    if "differences" in include:
        pairs = zip(a_contents, b_contents, strict=True)
        long_pairs = [(a, b) for a, b in pairs if len(a) + len(b) > _LONG_CONTENT_BYTES]
        size += max((needs.to_align(TextSize.of(a), TextSize.of(b)) for a, b in long_pairs), default=0)
    return size
