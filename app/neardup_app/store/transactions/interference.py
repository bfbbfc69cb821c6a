"""Tell whether the commits that came between a writer's reads and its own commit concern the writer's documents."""

from collections.abc import Sequence

import numpy as np

from neardup.kernels.arrays import U64
from neardup_app.store.index.log import Directory
from neardup_app.store.records import StoredRecord, id_keys, unpack_keys
from neardup_app.store.shard import Shard
from neardup_app.store.state import ShardState

_MAX_RECORDS_READ = 16_384
"""If more were written without the log, it is quicker to start over."""


async def has_interference(
    shard: Shard, before: ShardState, now: ShardState, added: Sequence[StoredRecord], removed: Sequence[StoredRecord]
) -> bool:
    """Tell whether, since `before`, an id of `added` may have been written or one of `removed` has gone.

    `now` must descend from `before`.
    """
    written_numbers = range(before.next_number, now.next_number)
    if removed and now.removed_documents != before.removed_documents:
        still_stored = await shard.fetch_by_number([record.number for record in removed])
        if len(still_stored) < len(removed):
            return True
    if not written_numbers:
        return False
    written_ids = await _id_keys_of(shard, written_numbers, Directory.decode(now.log))
    return written_ids is None or bool(np.isin(id_keys([record.id for record in added]), written_ids).any())


async def _id_keys_of(shard: Shard, numbers: range, log: Directory) -> U64 | None:
    """Return the index keys of the ids of the newest documents, or None if that would take too long."""
    segments = [segment for segment in log.segments if segment.first_number in numbers]
    if len(numbers) - sum(segment.documents for segment in segments) > _MAX_RECORDS_READ:
        return None
    unlogged_numbers: list[int] = []
    start = numbers.start
    for segment in segments:
        unlogged_numbers += range(start, segment.numbers.start)
        start = segment.numbers.stop
    unlogged_numbers += range(start, numbers.stop)

    _, packed_ids = await shard.read_fields([segment.ids_field for segment in segments])
    records = await shard.fetch_by_number(unlogged_numbers)
    logged_ids = unpack_keys(b"".join([packed or b"" for packed in packed_ids]))
    return np.concatenate((logged_ids, id_keys([record.id for record in records])))
