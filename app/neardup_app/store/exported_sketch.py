"""The `sketch` that an export gives in place of content that the collection does not store. It is base64 of

checksum of the settings (u32, big-endian) | length of the content (u32) | index keys | sketch
"""

import base64
import struct
import zlib
from typing import NamedTuple

from neardup.errors import InputError, MalformedValueError
from neardup.kernels.arrays import U64
from neardup.settings.models import CollectionSettings
from neardup_app.store.collection import Collection
from neardup_app.store.records import KEY_BYTES, StoredRecord, unpack_keys

_CONTENT_LENGTH = struct.Struct("<I")


class ExportedSketch(NamedTuple):
    content_length: int
    keys: U64
    sketch: bytes


def encode_sketch(collection: Collection, record: StoredRecord) -> str:
    length = _CONTENT_LENGTH.pack(record.content_length)
    return base64.b64encode(_settings_checksum(collection.settings) + length + record.keys + record.sketch).decode()


def decode_sketch(collection: Collection, exported: object) -> ExportedSketch:
    """Read an exported sketch, or raise `InputError` if it does not fit this collection."""
    if not isinstance(exported, str):
        raise MalformedValueError("invalid_sketch", "`sketch` is a string, as an export gives it.")
    try:
        packed = base64.b64decode(exported, validate=True)
    except ValueError:
        packed = b""
    layout = collection.layout
    checksum = _settings_checksum(collection.settings)
    keys_at = len(checksum) + _CONTENT_LENGTH.size
    sketch_at = keys_at + KEY_BYTES * layout.key_count
    if layout.stores_content or len(packed) != sketch_at + layout.sketch_bytes or not packed.startswith(checksum):
        detail = "A `sketch` fits only a collection without stored text that has the settings of its source."
        raise InputError("invalid_sketch", f"{detail} PUT the source's description to create one.")
    (content_length,) = _CONTENT_LENGTH.unpack_from(packed, len(checksum))
    return ExportedSketch(content_length, unpack_keys(packed[keys_at:sketch_at]), packed[sketch_at:])


def _settings_checksum(settings: CollectionSettings) -> bytes:
    """Hash the settings that decide keys and sketches, so that a sketch made under others is refused."""
    shingle = settings.shingle
    spelt = f"1 {shingle.unit} {shingle.size or 0} {settings.bands} {settings.rows} {settings.hashes}"
    return zlib.crc32(spelt.encode()).to_bytes(4, "big")
