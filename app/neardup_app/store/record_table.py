"""Read many stored records as columns, so that only the few that matter become Python objects."""

from collections.abc import Sequence

import numpy as np

from neardup.kernels import hashset
from neardup.kernels.arrays import U8, U64, Flags, Ints
from neardup.kernels.hashing import mix
from neardup.kernels.jit import inline, kernel
from neardup.lsh.banding import Signed
from neardup_app.store.records import HEADER, KEY_BYTES, RecordLayout, StoredRecord, now_ms, number_fields
from neardup_app.store.shard import Shard

# Where the parts of a record begin. `records.py` defines them.
_FIRST_STORED_AT = 0
_EXPIRY_AT = 8
_DIGEST_AT = HEADER.size


async def fetch_encoded(shard: Shard, numbers: Ints) -> list[bytes | None]:
    """Return the record of each document number as Redis holds it, or None if there is none."""
    stored: list[bytes | None] = await shard.redis.call("HMGET", shard.keys.documents, *number_fields(numbers))
    if not any(stored):
        await shard.refresh()  # a shard that was dropped since its index was read must not pass for an empty one
    return stored


class RecordTable:
    """The records of some document numbers, one to a row. The row of a number without a record is not live."""

    def __init__(self, layout: RecordLayout, numbers: Ints, stored: Sequence[bytes | None]) -> None:
        self._layout = layout
        self._numbers = numbers.tolist()
        self._stored = stored
        self._decoded: dict[int, StoredRecord] = {}
        self.missing_rows = [] if all(stored) else [row for row, data in enumerate(stored) if not data]

        # Every record begins with parts of a fixed length, and numpy cuts each string to the length of its type.
        width = HEADER.size + KEY_BYTES * layout.key_count + layout.sketch_bytes
        beginnings = np.array(stored, f"S{width}").view(np.uint8).reshape(-1, width)
        self.first_stored_us, self.is_live, digests, sketches = _columns(beginnings, layout.sketch_bytes, now_ms())
        if self.missing_rows:
            self.is_live[self.missing_rows] = False
        self.hashes = Signed(digests, sketches, None)
        """What screening reads: the sketches, and of the index keys only the digest."""

    def without_copies(self, rows: Ints) -> tuple[Ints, Ints]:
        """Return the distinct rows that stand for some rows, and for each of these the place of its stand-in.

        A row can stand for all that have its digest and its sketch, since they have the same features and facts.
        """
        return _without_copies(rows, self.hashes.keys, self.hashes.sketches)

    def records(self, rows: Ints) -> list[StoredRecord]:
        """Decode some rows, none of them missing. A row gives the same object each time."""
        wanted = rows.tolist()
        if new := set(wanted).difference(self._decoded):
            records = self._layout.decode([self._numbers[row] for row in new], [self._stored[row] for row in new])
            self._decoded.update(zip(new, records, strict=True))
        return [self._decoded[row] for row in wanted]


@kernel
def _columns(beginnings: U8, sketch_bytes: int, now_ms: int) -> tuple[Ints, Flags, U64, U8]:
    """Return when each record was first stored, whether it is live, its digest in shape (rows, 1), and its sketch.

    Each row of `beginnings` is a record up to the end of its sketch.
    """
    count, width = beginnings.shape
    first_stored_us = np.empty(count, np.int64)
    is_live = np.empty(count, np.bool_)
    digests = np.empty((count, 1), np.uint64)
    sketches = np.empty((count, sketch_bytes), np.uint8)
    for row in range(count):
        record = beginnings[row]
        first_stored_us[row] = _little_endian(record, _FIRST_STORED_AT, 8)
        expires_ms = _little_endian(record, _EXPIRY_AT, 8)
        is_live[row] = expires_ms == 0 or expires_ms > now_ms
        digests[row, 0] = _little_endian(record, _DIGEST_AT, KEY_BYTES)
        for byte in range(sketch_bytes):
            sketches[row, byte] = record[width - sketch_bytes + byte]
    return first_stored_us, is_live, digests, sketches


@inline
def _little_endian(data: U8, start: int, size: int) -> int:
    value = 0
    for byte in range(size):
        value |= int(data[start + byte]) << (8 * byte)
    return value


@kernel
def _without_copies(rows: Ints, digests: U64, sketches: U8) -> tuple[Ints, Ints]:
    table = np.zeros(hashset.table_size(len(digests)), np.uint64)
    first_row_in_slot = np.empty(len(table), np.int64)
    place_of_row = np.full(len(digests), -1, np.int64)
    stand_ins = np.empty(len(digests), np.int64)
    count = 0
    for row in rows:
        if place_of_row[row] >= 0:
            continue
        hashed = mix(digests[row, 0])
        is_new = hashset.add(table, hashed)
        slot = hashset.slot_of(table, hashed)
        if is_new:
            first_row_in_slot[slot] = row
        first_row = first_row_in_slot[slot]
        if is_new or not _are_equal(sketches[row], sketches[first_row]):
            place_of_row[row] = count
            stand_ins[count] = row
            count += 1
        else:
            place_of_row[row] = place_of_row[first_row]
    return stand_ins[:count], place_of_row[rows]


@inline
def _are_equal(left: U8, right: U8) -> bool:
    difference = 0
    for index in range(len(left)):
        difference |= left[index] ^ right[index]
    return difference == 0
