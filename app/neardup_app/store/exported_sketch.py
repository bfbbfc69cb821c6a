"""The `sketch` that an export gives in place of content that the collection does not store. It is base64 of

checksum of the settings (u32, big-endian) | length of the content (u32) | index keys | sketch

The index keys are without the facts of the rules. An import takes those from the metadata that the sketch comes with.
"""

import base64
import struct
import zlib
from collections.abc import Sequence
from typing import NamedTuple

from neardup.errors import InputError, MalformedValueError
from neardup.kernels.arrays import U64
from neardup_app.store.collection import Collection
from neardup_app.store.records import KEY_BYTES, StoredRecord, pack_keys, unpack_keys
from neardup_app.store.rule_masks import key_masks

_CONTENT_LENGTH = struct.Struct("<I")


class ExportedSketch(NamedTuple):
    content_length: int
    keys: U64
    sketch: bytes


def encode_sketches(collection: Collection, records: Sequence[StoredRecord]) -> list[str]:
    checksum = _settings_checksum(collection)
    keys = collection.layout.band_keys(records) ^ key_masks(collection, collection.stored_labels(records))
    sketches = []
    for record, own_keys in zip(records, keys, strict=True):
        length = _CONTENT_LENGTH.pack(record.content_length)
        sketches.append(base64.b64encode(checksum + length + pack_keys(own_keys).tobytes() + record.sketch).decode())
    return sketches


def decode_sketch(collection: Collection, exported: object) -> ExportedSketch:
    """Read an exported sketch, or raise `InputError` if it does not fit this collection."""
    if not isinstance(exported, str):
        raise MalformedValueError("invalid_sketch", "`sketch` is a string, as an export gives it.")
    try:
        packed = base64.b64decode(exported, validate=True)
    except ValueError:
        packed = b""
    layout = collection.layout
    checksum = _settings_checksum(collection)
    keys_at = len(checksum) + _CONTENT_LENGTH.size
    sketch_at = keys_at + KEY_BYTES * layout.key_count
    if layout.stores_content or len(packed) != sketch_at + layout.sketch_bytes or not packed.startswith(checksum):
        detail = "A `sketch` fits only a collection without stored text that has the settings of its source."
        raise InputError("invalid_sketch", f"{detail} PUT the source's description to create one.")
    (content_length,) = _CONTENT_LENGTH.unpack_from(packed, len(checksum))
    return ExportedSketch(content_length, unpack_keys(packed[keys_at:sketch_at]), packed[sketch_at:])


def _settings_checksum(collection: Collection) -> bytes:
    """Hash the settings that decide keys and sketches, so that a sketch made under others is refused."""
    settings, shingle = collection.settings, collection.settings.shingle
    spelt = f"1 {shingle.unit} {shingle.size or 0} {settings.bands} {settings.rows} {settings.hashes}"
    checksum = zlib.crc32(spelt.encode())
    if added := collection.added_settings:
        checksum = zlib.crc32(added, checksum)
    return checksum.to_bytes(4, "big")
