"""Audit a shard's log."""

import numpy as np

from neardup.kernels.arrays import Flags
from neardup_app.store.audit.findings import EntryChecksum, Faults
from neardup_app.store.index import pages
from neardup_app.store.index.entries import ENTRY_BYTES
from neardup_app.store.index.log import Directory, Segment, checksum_of
from neardup_app.store.index.pages import Entries
from neardup_app.store.records import KEY_BYTES, id_keys, unpack_keys
from neardup_app.store.shard import Shard
from neardup_app.store.state import ShardState


class LogAudit:
    """A check of every segment: its slices, its ids and its bitmap of removed documents."""

    def __init__(self, shard: Shard, state: ShardState, faults: Faults, checksum: EntryChecksum) -> None:
        self._shard = shard
        self._log = Directory.decode(state.log)
        self._faults = faults
        self._checksum = checksum
        self._field_count = 0
        self.is_readable = True

    async def run(self) -> int:
        """Check the log, add its entries to the checksum, and return how many fields of `pages` it has."""
        for segment in self._log.segments:
            is_removed = await self._check_documents(segment)
            await self._check_slices(segment, is_removed)
        return self._field_count

    async def _check_documents(self, segment: Segment) -> Flags:
        """Check what a segment says of its documents, and return for each whether it is marked as removed."""
        _, (packed_ids, bitmap) = await self._shard.read_fields([segment.ids_field, segment.removed_field])
        self._field_count += (packed_ids is not None) + (bitmap is not None)
        records = await self._shard.fetch_by_number(segment.numbers)
        places = np.array([record.number - segment.first_number for record in records], np.int64)
        is_missing = np.ones(segment.documents, np.bool_)
        is_missing[places] = False

        is_removed = segment.decode_removed(bitmap)
        name = _name_of(segment)
        self._faults.expect(f"documents wrongly marked in {name}", (is_removed != is_missing).sum(), 0)
        if checksum_of(bitmap) != segment.removed_checksum:
            self._faults.add(f"The bitmap of {name} does not have its checksum.")
        if packed_ids is None or len(packed_ids) != KEY_BYTES * segment.documents:
            self._faults.add(f"The ids of {name} are missing or cut short.")
        else:
            is_wrong = unpack_keys(packed_ids)[places] != id_keys([record.id for record in records])
            self._faults.expect(f"wrong ids in {name}", is_wrong.sum(), 0)
        return is_removed

    async def _check_slices(self, segment: Segment, is_removed: Flags) -> None:
        partitions = self._log.next_partitions(segment.partitions_left)
        _, stored_slices = await self._shard.read_fields([segment.slice_field(each) for each in partitions])
        filled_slices = [each for each in stored_slices if each]
        self._field_count += len(filled_slices)
        if any(len(each) % ENTRY_BYTES for each in filled_slices):
            self._faults.add(f"A slice of {_name_of(segment)} is cut short.")
            self.is_readable = False
            return
        keys, numbers = pages.entries_of(pages.join_pages(stored_slices), np.array(partitions, np.int64))
        is_own = (numbers >= segment.numbers.start) & (numbers < segment.numbers.stop)
        self._faults.expect(f"entries of other documents in {_name_of(segment)}", (~is_own).sum(), 0)
        keys, numbers = keys[is_own], numbers[is_own]
        is_stored = ~is_removed[numbers - segment.first_number]
        self._checksum.add(Entries(keys[is_stored], numbers[is_stored]))


def _name_of(segment: Segment) -> str:
    return f"the log's segment from document {segment.first_number}"
