"""The bytes of a stored document.

    header | index keys | sketch | id | metadata | body, if it is short

The body is the document's passage fingerprints, where the collection keeps them, and then its compressed content.
A long body is stored apart, so that screening a candidate never means loading a book.
"""

import struct
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import orjson
import zstandard

from neardup.kernels.arrays import U8, U64, Ints, Ragged, Sets, bounds_of, split_rows, stack_rows
from neardup.kernels.hashing import hash_strings
from neardup.kernels.jit import kernel
from neardup.lsh.banding import KEY_BITS, KEY_MASK, Signed
from neardup_app.store.index.pages import Entries
from neardup_app.threads import Workload

KEY_BYTES = KEY_BITS // 8
HEADER = struct.Struct("<QQIHI")
"""First stored, expiry, and the lengths of the content, the id and the metadata."""
MAX_INLINE_BODY = 4096
_FINGERPRINT_COUNT = struct.Struct("<I")
_MANY_FRAMES = 16
"""From this many zstd frames on, it pays to give up the GIL once for all of them rather than once for each."""


@dataclass(slots=True)
class StoredRecord:
    id: bytes
    first_stored_us: int
    """Microseconds since 1970 when the id was first stored. It orders documents across shards."""
    expires_ms: int
    """Milliseconds since 1970, or 0 for never."""
    content_length: int
    """Bytes of content before compression."""
    keys: bytes
    """The digest and the band keys, packed."""
    sketch: bytes
    metadata: bytes
    body: bytes
    """Empty if the collection stores no content, or if the body is stored apart and has not been read."""
    number: int = -1
    """The document number in its shard, once it has one."""

    def is_live(self, now_ms: int) -> bool:
        return not self.expires_ms or self.expires_ms > now_ms


@dataclass(frozen=True)
class RecordLayout:
    """The sizes and parts that all the stored records of one collection have."""

    key_count: int
    sketch_bytes: int
    stores_content: bool
    has_fingerprints: bool

    def encode(self, record: StoredRecord) -> bytes:
        header = HEADER.pack(
            record.first_stored_us, record.expires_ms, record.content_length, len(record.id), len(record.metadata)
        )
        body = record.body if len(record.body) <= MAX_INLINE_BODY else b""
        return b"".join((header, record.keys, record.sketch, record.id, record.metadata, body))

    def decode(self, numbers: Sequence[int], stored: Sequence[bytes | None]) -> list[StoredRecord]:
        """Decode the records of some document numbers, leaving out those that Redis did not have."""
        unpack_beginning, id_at = self._beginning.unpack_from, self._beginning.size
        records = []
        for number, data in zip(numbers, stored, strict=True):
            if not data:
                continue
            first_stored_us, expires_ms, content_length, id_length, metadata_length, keys, sketch = unpack_beginning(
                data
            )
            metadata_at = id_at + id_length
            body_at = metadata_at + metadata_length
            record = StoredRecord(
                data[id_at:metadata_at],
                first_stored_us,
                expires_ms,
                content_length,
                keys,
                sketch,
                data[metadata_at:body_at],
                data[body_at:],
                number,
            )
            records.append(record)
        return records

    @cached_property
    def _beginning(self) -> struct.Struct:
        """The parts of a fixed length: the header, the index keys and the sketch."""
        return struct.Struct(f"{HEADER.format}{KEY_BYTES * self.key_count}s{self.sketch_bytes}s")

    def pack_hashes(self, signed: Signed) -> tuple[list[bytes], list[bytes]]:
        """Return the `keys` and the `sketch` of each document's record."""
        keys = pack_keys(signed.keys).reshape(-1, KEY_BYTES * self.key_count)
        return split_rows(keys), split_rows(signed.sketches)

    def unpack_hashes(self, records: Sequence[StoredRecord]) -> Signed:
        """Return the index keys and sketches of some records, which is all that screening needs."""
        return Signed(self.band_keys(records), self.sketches(records), None)

    def band_keys(self, records: Sequence[StoredRecord]) -> U64:
        """Return each record's digest and band keys, as one row."""
        return unpack_keys(b"".join([record.keys for record in records])).reshape(-1, self.key_count)

    def sketches(self, records: Sequence[StoredRecord]) -> U8:
        return stack_rows([record.sketch for record in records], self.sketch_bytes)

    def bodies(self, contents: Sequence[bytes], fingerprints: Sets | None) -> list[bytes]:
        """Make the `body` of each document's record."""
        if not self.stores_content:
            return [b""] * len(contents)
        frames = _compress(contents)
        if fingerprints is None:
            return frames
        packed = Ragged(pack_keys(fingerprints.values), fingerprints.bounds * KEY_BYTES).row_bytes()
        return [
            _FINGERPRINT_COUNT.pack(len(row) // KEY_BYTES) + row + frame
            for row, frame in zip(packed, frames, strict=True)
        ]

    def contents(self, records: Sequence[StoredRecord]) -> list[bytes]:
        """Decompress the contents of records whose bodies have been read."""
        if self.has_fingerprints:
            return _decompress([record.body[_fingerprints_end(record) :] for record in records])
        return _decompress([record.body for record in records])

    def entries(self, records: Sequence[StoredRecord]) -> Entries:
        """List every index entry of some records: first the digest and band keys, then the ids and fingerprints.

        They come from the stored keys and never from the text, so a deletion removes exactly what was added.
        """
        numbers = np.array([record.number for record in records], np.int64)
        keys = [self.band_keys(records).reshape(-1), id_keys([record.id for record in records])]
        owners = [np.repeat(numbers, self.key_count), numbers]
        if self.has_fingerprints:
            packed = [record.body[_FINGERPRINT_COUNT.size : _fingerprints_end(record)] for record in records]
            keys.append(unpack_keys(b"".join(packed)))
            owners.append(np.repeat(numbers, np.diff(bounds_of(packed)) // KEY_BYTES))
        return Entries(np.concatenate(keys), np.concatenate(owners))


def now_ms() -> int:
    """Return the time as expiry counts it."""
    return time.time_ns() // 1_000_000


def live_records(records: Sequence[StoredRecord]) -> list[StoredRecord]:
    """Leave out the records that have expired. They stay in the store until the janitor sweeps them."""
    now = now_ms()
    return [record for record in records if record.is_live(now)]


def workload_of(records: Sequence[StoredRecord]) -> Workload:
    return Workload(text_bytes=sum([record.content_length for record in records]), documents=len(records))


def render_metadata(metadata: bytes) -> orjson.Fragment:
    """Put stored metadata into a reply without parsing it."""
    return orjson.Fragment(metadata or b"{}")


def id_keys(ids: Sequence[bytes]) -> U64:
    """Hash ids into index keys. Indexed like one more band, an id takes a seventh of the room of a hash field."""
    return hash_strings(ids) & KEY_MASK


def number_fields(numbers: Ints | Sequence[int]) -> list[bytes]:
    """Turn page numbers or document numbers into the names of hash fields."""
    return split_rows(np.asarray(numbers, np.uint32))


def pack_keys(keys: U64) -> U8:
    """Return the low five bytes of each index key, one after the other."""
    return _pack(keys.reshape(-1))


def unpack_keys(packed: bytes) -> U64:
    return _unpack(np.frombuffer(packed, np.uint8))


@kernel
def _pack(keys: U64) -> U8:
    packed = np.empty(KEY_BYTES * len(keys), np.uint8)
    for index in range(len(keys)):
        for byte in range(KEY_BYTES):
            packed[KEY_BYTES * index + byte] = keys[index] >> np.uint64(8 * byte)
    return packed


@kernel
def _unpack(packed: U8) -> U64:
    keys = np.zeros(len(packed) // KEY_BYTES, np.uint64)
    for index in range(len(keys)):
        for byte in range(KEY_BYTES):
            keys[index] |= np.uint64(packed[KEY_BYTES * index + byte]) << np.uint64(8 * byte)
    return keys


def _fingerprints_end(record: StoredRecord) -> int:
    count: int = _FINGERPRINT_COUNT.unpack_from(record.body)[0]
    return _FINGERPRINT_COUNT.size + KEY_BYTES * count


class _Zstd(threading.local):
    """A compressor and a decompressor for each thread, since they cannot be shared."""

    def __init__(self) -> None:
        self.compressor = zstandard.ZstdCompressor(level=1)
        self.decompressor = zstandard.ZstdDecompressor()


_zstd = _Zstd()


def _compress(contents: Sequence[bytes]) -> list[bytes]:
    if len(contents) < _MANY_FRAMES:
        return [_zstd.compressor.compress(content) for content in contents]
    frames = _zstd.compressor.multi_compress_to_buffer(list(contents))
    return [frames[index].tobytes() for index in range(len(contents))]


def _decompress(frames: Sequence[bytes]) -> list[bytes]:
    if len(frames) < _MANY_FRAMES:
        return [_zstd.decompressor.decompress(frame) for frame in frames]
    contents = _zstd.decompressor.multi_decompress_to_buffer(list(frames))
    return [contents[index].tobytes() for index in range(len(frames))]
