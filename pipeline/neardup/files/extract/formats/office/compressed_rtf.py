"""Unpack the RTF body of an Outlook message, as the specification [MS-OXRTFCP] describes."""

import struct
import zlib

HEADER = struct.Struct("<II4sI")
WINDOW_BYTES = 4096
# The specification starts the window with these bytes, so that the first references have something to refer to.
PRELOADED = (
    rb"{\rtf1\ansi\mac\deff0\deftab720{\fonttbl;}{\f0\fnil \froman \fswiss \fmodern \fscript \fdecor MS Sans Serif"
    rb"SymbolArialTimes New RomanCourier{\colortbl\red0\green0\blue0" + b"\r\n" + rb"\par \pard\plain\f0\fs20\b\i\u"
    rb"\tab\tx"
)


def unpack_rtf(content: bytes) -> bytes:
    """Return the RTF, which is at most eight times as long, or raise ValueError."""
    if len(content) < HEADER.size:
        raise ValueError("The header is cut short.")
    packed_size, size, method, checksum = HEADER.unpack_from(content)
    if method == b"MELA":
        return content[HEADER.size :][:size]
    # The packed size counts all but its own four bytes. The checksum is CRC-32 without its two inversions.
    packed = content[HEADER.size : packed_size + 4]
    if method != b"LZFu" or zlib.crc32(packed, 0xFFFFFFFF) ^ 0xFFFFFFFF != checksum:
        raise ValueError("The method or the checksum is wrong.")
    return _expand(packed)[:size]


def _expand(packed: bytes) -> bytes:
    # A window of zeros in front lets every reference be a distance from the end.
    output = bytearray(WINDOW_BYTES) + PRELOADED
    start = len(output)
    position = 0
    while position < len(packed):
        flags = packed[position]
        position += 1
        for bit in range(8):
            if not flags >> bit & 1:
                output += packed[position : position + 1]
                position += 1
                continue
            offset, extra_length = divmod(int.from_bytes(packed[position : position + 2]), 16)
            position += 2
            distance = (len(output) - offset) % WINDOW_BYTES
            if not distance or position > len(packed):
                return bytes(output[start:])
            for _ in range(extra_length + 2):
                output.append(output[-distance])
    return bytes(output[start:])
