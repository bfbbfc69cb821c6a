"""The bytes of a stored document.

    header | keys | sketch | id | metadata | body, if it is short

The body is the document's passage fingerprints, where the collection keeps them, and its compressed content. A long
one is stored apart, so that weighing a candidate never means loading a book.
"""

import struct
import threading
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import zstandard

from neardup.kernels.arrays import U8, U64, Ints, Ragged, Sets, bounds_of, split_rows, stack_rows
from neardup.kernels.hashing import hash_strings
from neardup.kernels.jit import kernel
from neardup.lsh.banding import KEY_BITS, KEY_MASK
from neardup_app.store.index.pages import Entries

KEY_BYTES = KEY_BITS // 8
HEADER = struct.Struct("<QQIHI")
MAX_INLINE_BODY = 4096
_COUNT = struct.Struct("<I")
_MANY = 16
"""From this many frames on, it pays to give up the GIL once for all of them rather than once for each."""


class _Zstd(threading.local):
    def __init__(self) -> None:
        self.compressor, self.decompressor = zstandard.ZstdCompressor(level=1), zstandard.ZstdDecompressor()


_zstd = _Zstd()


@dataclass(slots=True)
class StoredRecord:
    id: bytes
    first_stored_us: int
    """Microseconds since 1970 when the id was first stored, which orders documents across shards."""
    expires_ms: int
    """Milliseconds since 1970, or 0 for never."""
    content_length: int
    """Bytes of content before compression."""
    keys: bytes
    sketch: bytes
    metadata: bytes
    body: bytes
    """Empty if the collection keeps none, or if it is stored apart and has not been read."""
    number: int = -1

    def is_live(self, now_ms: int) -> bool:
        return not self.expires_ms or self.expires_ms > now_ms


@dataclass(frozen=True)
class RecordLayout:
    """What is the same for all records of a collection."""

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
        """The records among `stored` that exist."""
        records = []
        keys_at = HEADER.size
        sketch_at = keys_at + KEY_BYTES * self.key_count
        id_at = sketch_at + self.sketch_bytes
        for number, data in zip(numbers, stored, strict=True):
            if data:
                written, expires, length, id_size, metadata_size = HEADER.unpack_from(data)
                metadata_at = id_at + id_size
                body_at = metadata_at + metadata_size
                keys, sketch, metadata = data[keys_at:sketch_at], data[sketch_at:id_at], data[metadata_at:body_at]
                key = data[id_at:metadata_at]
                records.append(
                    StoredRecord(key, written, expires, length, keys, sketch, metadata, data[body_at:], number)
                )
        return records

    def bodies(self, contents: Sequence[bytes], fingerprints: Sets | None) -> list[bytes]:
        if not self.stores_content or not contents:
            return [b""] * len(contents)
        if len(contents) < _MANY:
            bodies = list(map(_zstd.compressor.compress, contents))
        else:
            packed = _zstd.compressor.multi_compress_to_buffer(list(contents))
            bodies = [packed[index].tobytes() for index in range(len(contents))]
        if fingerprints is None:
            return bodies
        rows = Ragged(pack_keys(fingerprints.values), fingerprints.bounds * KEY_BYTES).row_bytes()
        return [_COUNT.pack(len(row) // KEY_BYTES) + row + body for row, body in zip(rows, bodies, strict=True)]

    def contents(self, records: Sequence[StoredRecord]) -> list[bytes]:
        """Of records whose bodies have been read."""
        if not records:
            return []
        if self.has_fingerprints:
            frames = [record.body[_fingerprints_end(record) :] for record in records]
        else:
            frames = [record.body for record in records]
        if len(frames) < _MANY:
            return list(map(_zstd.decompressor.decompress, frames))
        unpacked = _zstd.decompressor.multi_decompress_to_buffer(list(frames))
        return [unpacked[index].tobytes() for index in range(len(frames))]

    def band_keys(self, records: Sequence[StoredRecord]) -> U64:
        return unpack_keys(b"".join([record.keys for record in records])).reshape(-1, self.key_count)

    def sketches(self, records: Sequence[StoredRecord]) -> U8:
        return stack_rows([record.sketch for record in records], self.sketch_bytes)

    def entries(self, records: Sequence[StoredRecord]) -> Entries:
        """Every index entry of some records, from what they store and never from their text."""
        numbers = np.array([record.number for record in records], np.int64)
        keys = [self.band_keys(records).reshape(-1), id_keys([record.id for record in records])]
        owners = [np.repeat(numbers, self.key_count), numbers]
        if self.has_fingerprints:
            rows = [record.body[_COUNT.size : _fingerprints_end(record)] for record in records]
            keys.append(unpack_keys(b"".join(rows)))
            owners.append(np.repeat(numbers, np.diff(bounds_of(rows)) // KEY_BYTES))
        return Entries(np.concatenate(keys), np.concatenate(owners))


def _fingerprints_end(record: StoredRecord) -> int:
    return _COUNT.size + KEY_BYTES * int(_COUNT.unpack_from(record.body)[0])


def id_keys(ids: Sequence[bytes]) -> U64:
    """An id is indexed like one more band, for a seventh of what a hash field of its own would take."""
    return hash_strings(ids) & KEY_MASK


def pack_keys(keys: U64) -> U8:
    """The low five bytes of each key, one after the other."""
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


def number_fields(numbers: Ints | Sequence[int]) -> list[bytes]:
    """Page and document numbers as the names of hash fields."""
    return split_rows(np.asarray(numbers, np.uint32))
