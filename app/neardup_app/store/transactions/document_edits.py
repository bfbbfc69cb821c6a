"""Work out the commands that store and delete documents: all of a commit but the index and the state."""

from collections import Counter
from collections.abc import Sequence

from neardup_app.store.records import MAX_INLINE_BODY, StoredRecord, number_fields
from neardup_app.store.redis.edits import Edits
from neardup_app.store.redis.wire import Argument
from neardup_app.store.shard import BLOCK, Shard
from neardup_app.store.state import NO_WATCHER, ShardState


def edit_documents(
    edits: Edits, shard: Shard, state: ShardState, added: Sequence[StoredRecord], removed: Sequence[StoredRecord]
) -> None:
    """Give `added` the next document numbers of `state`, and add the edits that store them and delete `removed`."""
    for number, record in enumerate(added, start=state.next_number):
        record.number = number

    edits.add("HDEL", shard.keys.documents, _fields_of(removed))
    edits.set_fields(shard.keys.documents, _fields_of(added), [shard.layout.encode(record) for record in added])
    _edit_expiry(edits, shard, added, removed)
    if shard.layout.stores_content:
        _edit_long_bodies(edits, shard, added, removed)
    _edit_block_counts(edits, shard, added, removed)
    if state.watcher != NO_WATCHER:
        changed_ids = {record.id for record in (*added, *removed)}
        edits.add("RPUSH", shard.keys.changes, list(changed_ids))


def _edit_expiry(edits: Edits, shard: Shard, added: Sequence[StoredRecord], removed: Sequence[StoredRecord]) -> None:
    edits.add("ZREM", shard.keys.expiry, _fields_of([record for record in removed if record.expires_ms]))

    expiring = [record for record in added if record.expires_ms]
    times_and_fields: list[Argument] = []
    for record, field in zip(expiring, _fields_of(expiring), strict=True):
        times_and_fields += (record.expires_ms, field)
    edits.add("ZADD", shard.keys.expiry, times_and_fields)


def _edit_long_bodies(
    edits: Edits, shard: Shard, added: Sequence[StoredRecord], removed: Sequence[StoredRecord]
) -> None:
    # A record that comes with no body has a long one that was not read.
    removed_long = [record for record in removed if not record.body or len(record.body) > MAX_INLINE_BODY]
    edits.add("HDEL", shard.keys.bodies, _fields_of(removed_long))

    added_long = [record for record in added if len(record.body) > MAX_INLINE_BODY]
    edits.set_fields(shard.keys.bodies, _fields_of(added_long), [record.body for record in added_long])


def _edit_block_counts(
    edits: Edits, shard: Shard, added: Sequence[StoredRecord], removed: Sequence[StoredRecord]
) -> None:
    """Keep the count of documents in each block, and drop the blocks that become empty."""
    change_by_block = Counter([record.number // BLOCK for record in added])
    change_by_block.subtract([record.number // BLOCK for record in removed])
    for block, change in change_by_block.items():
        edits.add("ZINCRBY", shard.keys.blocks, (change, block))
    if removed:
        edits.add("ZREMRANGEBYSCORE", shard.keys.blocks, (0, 0))


def _fields_of(records: Sequence[StoredRecord]) -> list[bytes]:
    """Return the document number of each record, as Redis stores it."""
    if not records:
        return []
    return number_fields([record.number for record in records])
