"""Give anchors to some members of large buckets, so that a query can find them among the others."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from neardup.kernels.arrays import Ints, Ragged
from neardup.lsh.anchors import anchor_keys, choose_anchors, has_anchors
from neardup_app import metrics
from neardup_app.store.anchor_lists import AnchorLists, read_anchor_lists
from neardup_app.store.collection import Collection
from neardup_app.store.records import KEY_BYTES, StoredRecord, pack_keys, workload_of
from neardup_app.store.shard import Shard, split_by_size
from neardup_app.store.transactions.changes import may_use_format_2
from neardup_app.store.transactions.transaction import Transaction, transact
from neardup_app.threads import need_memory, run_stage

MAX_CONTENT_BYTES = 256 * 1024
"""A longer document gets no anchors, because a sample of its like would take too long to compare."""
DOCUMENTS_IN_A_STEP = 1024

_SAMPLE_SIZE = 16
_BYTES_AT_ONCE = 1 << 20
_MEMORY_PER_BYTE = 70


class Newcomers(NamedTuple):
    """Members of one bucket that may lack anchors, and a sample of all members, which shows what is common there."""

    numbers: list[int]
    sample: list[int]

    @classmethod
    def among(cls, members: Ints, numbers: list[int]) -> "Newcomers":
        places = np.linspace(0, len(members) - 1, _SAMPLE_SIZE).astype(np.int64)
        return cls(numbers, members[places].tolist())


def can_anchor(collection: Collection) -> bool:
    return collection.layout.stores_content and has_anchors(collection.measure)


def in_steps(groups: Sequence[Newcomers]) -> Iterator[list[Newcomers]]:
    """Cut and join groups, so that each step reads a bounded number of documents."""
    step: list[Newcomers] = []
    document_count = 0
    for group in groups:
        for start in range(0, len(group.numbers), DOCUMENTS_IN_A_STEP):
            step.append(group._replace(numbers=group.numbers[start : start + DOCUMENTS_IN_A_STEP]))
            document_count += len(step[-1].numbers) + len(group.sample)
            if document_count >= DOCUMENTS_IN_A_STEP:
                yield step
                step, document_count = [], 0
    if step:
        yield step


async def anchor(collection: Collection, shard: Shard, groups: Sequence[Newcomers]) -> None:
    """Take one step: choose anchors for those newcomers that have none, and store them in one commit."""
    anchored = await read_anchor_lists(shard, [number for group in groups for number in group.numbers])
    groups = [group._replace(numbers=[each for each in group.numbers if each not in anchored]) for group in groups]
    groups = [group for group in groups if group.numbers]
    wanted_numbers = sorted({number for group in groups for number in (*group.numbers, *group.sample)})
    fetched = await shard.fetch_by_number(wanted_numbers)
    records = {record.number: record for record in fetched if record.content_length <= MAX_CONTENT_BYTES}

    lists: AnchorLists = {}
    for group in groups:
        lists |= await _choose_in_group(collection, shard, group, records)
    if lists and await may_use_format_2(shard, shard.state):
        async with collection.write_lock:
            await transact(shard, partial(_store, lists), lock_at_once=True)


async def _choose_in_group(
    collection: Collection, shard: Shard, group: Newcomers, records: dict[int, StoredRecord]
) -> AnchorLists:
    def with_records(numbers: list[int]) -> Iterator[Sequence[StoredRecord]]:
        for part in split_by_size([records[number] for number in numbers if number in records], _BYTES_AT_ONCE):
            yield [record if record.body else replace(record) for record in part]  # so that no long body is kept

    sample = await shard.with_bodies(next(with_records(group.sample), ()))
    lists: AnchorLists = {}
    for part in with_records(group.numbers):
        newcomers = await shard.with_bodies(part)
        own_numbers = {record.number for record in newcomers}
        members = newcomers + [record for record in sample if record.number not in own_numbers]
        packed = await run_stage(workload_of(members), _choose, collection, members) if newcomers else []
        lists |= {record.number: keys for record, keys in zip(newcomers, packed, strict=False) if keys}
    return lists


def _choose(collection: Collection, members: list[StoredRecord]) -> list[bytes]:
    """Return the packed anchor keys of each member."""
    need_memory(_MEMORY_PER_BYTE * workload_of(members).text_bytes)
    facts = collection.to_screen(members).facts if collection.has_rules else None
    keys = anchor_keys(choose_anchors(collection.features(members)), facts)
    return Ragged(pack_keys(keys.values), keys.bounds * KEY_BYTES).row_bytes()


async def _store(lists: AnchorLists, transaction: Transaction) -> None:
    """Store the lists, but for those whose documents have meanwhile been removed or anchored by another writer."""
    shard = transaction.shard
    anchored = await read_anchor_lists(shard, list(lists))
    stored = await shard.fetch_by_number([number for number in lists if number not in anchored])
    if stored:
        await transaction.add_anchors({record.number: lists[record.number] for record in stored})
        metrics.anchored_documents.inc(len(stored))
