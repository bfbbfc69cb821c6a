"""Work out the commands that change a shard's log: adding a segment, marking removals, and merging partitions."""

from collections.abc import Sequence

import numpy as np

from neardup_app.store.index.log import PARTITIONS, Directory, Segment, checksum_of
from neardup_app.store.index.pages import Entries
from neardup_app.store.index.runs import run_of_entries
from neardup_app.store.records import StoredRecord, id_keys, pack_keys
from neardup_app.store.redis.edits import Edits
from neardup_app.store.shard import Shard
from neardup_app.store.state import new_token
from neardup_app.store.transactions.commit import WriteConflict
from neardup_app.threads import in_thread


def add_segment(
    edits: Edits, shard: Shard, log: Directory, added: Sequence[StoredRecord], entries: Entries
) -> Directory:
    """Put the entries of some newly numbered documents in the log."""
    segment = Segment(new_token(), added[0].number, len(added), len(entries.keys))
    fields = [segment.slice_field(partition) for partition in range(PARTITIONS)]
    packed_ids = pack_keys(id_keys([record.id for record in added])).tobytes()
    values = run_of_entries(entries).row_bytes()
    edits.set_fields(shard.keys.pages, [*fields, segment.ids_field], [*values, packed_ids])
    return log.with_segment(segment)


async def mark_removed(edits: Edits, shard: Shard, log: Directory, removed: Sequence[StoredRecord]) -> Directory:
    """Mark those of some documents that may still have entries in the log."""
    numbers = np.sort(np.array([record.number for record in removed], np.int64))
    starts = np.searchsorted(numbers, [segment.numbers.start for segment in log.segments])
    stops = np.searchsorted(numbers, [segment.numbers.stop for segment in log.segments])
    places = np.flatnonzero(stops > starts).tolist()
    if not places:
        return log

    segments = list(log.segments)
    _, bitmaps = await shard.read_fields([segments[place].removed_field for place in places])
    for place, bitmap in zip(places, bitmaps, strict=True):
        segment = segments[place]
        is_removed = segment.decode_removed(bitmap)
        is_removed[numbers[starts[place] : stops[place]] - segment.first_number] = True
        new_bitmap = np.packbits(is_removed).tobytes()
        edits.add("HSET", shard.keys.pages, (segment.removed_field, new_bitmap))
        segments[place] = segment._replace(removed_checksum=checksum_of(new_bitmap))
    return log._replace(segments=tuple(segments))


async def take_partitions(edits: Edits, shard: Shard, log: Directory, count: int) -> tuple[Directory, Entries]:
    """Take the next `count` partitions out of the log, and return the entries that must go to the pages instead."""
    partitions = log.next_partitions(count)
    view = await shard.fresh_log(np.array(partitions, np.uint64))  # the number of a partition is an index key in it
    if view.directory != log:
        raise WriteConflict
    fields: list[bytes] = []
    for segment in log.segments:
        fields += map(segment.slice_field, partitions[: segment.partitions_left])
        if segment.partitions_left <= count:
            fields += (segment.ids_field, segment.removed_field)
    edits.add("HDEL", shard.keys.pages, fields)
    return log.after_merging(count), await in_thread(view.entries, np.array(partitions, np.int64))
