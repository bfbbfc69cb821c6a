"""Rewrite UTF-8 without the marks that writers often leave out. What it writes is part of the stored format.

This comes before normalising, for two reasons: folding the case would turn a Greek iota subscript into a letter, and
text without its accents is quicker to normalise. `build_option_tables.py` says which characters change.
"""

import numpy as np

from neardup.kernels.arrays import U8, Ints, Ragged
from neardup.kernels.jit import inline, kernel
from neardup.text.code_points import ASCII_END, Points, decode_utf8, encode_utf8
from neardup.text.combining import NO_COMPOSITION, composition_of
from neardup.text.normalise import END, START
from neardup.text.option_tables import (
    ACTION_SHIFT,
    DESCRIBED_POINTS,
    DROP_UNLESS_SPELLING,
    EXPAND,
    OPERAND_MASK,
    PASS,
    WRITE,
    option_tables,
)

_MAX_BYTES_PER_BYTE = 11  # U+FDFA has three bytes, and its eighteen characters have 33
_LEAD_OF_THREE_BYTES = 0xE0
_LEAD_OF_FOUR_BYTES = 0xF0
_END_OF_TWO_BYTES = 0x800
_DIAERESIS_AND_ACUTE = 0x344  # the one character that is two accents; its operand is the first
_ACUTE = 0x301
_NO_ORIGINS = np.empty((0, 2), np.int32)


def drop_accents(texts: Ragged[np.uint8]) -> Ragged[np.uint8]:
    """Return texts of valid UTF-8 without their accents. The values are read-only, as those of `join_bytes` are.

    >>> from neardup.kernels.arrays import join_bytes
    >>> [row.decode() for row in drop_accents(join_bytes(["tempête".encode(), "søster".encode()])).row_bytes()]
    ['tempete', 'soster']
    """
    tables = option_tables()
    values, bounds = _drop_in_rows(texts.values, texts.bounds, tables.replacements, tables.pool, _NO_ORIGINS)
    values.flags.writeable = False
    return Ragged(values, bounds)


def drop_accents_with_origins(data: U8) -> tuple[U8, Points]:
    """Do as `drop_accents` does for one text. Also return the span of `data`, in code points, of each one written.

    The spans have shape (at least the code points written, 2). A letter's span takes in the marks that it lost.
    """
    tables = option_tables()
    origins = np.empty((_MAX_BYTES_PER_BYTE * len(data) + 1, 2), np.int32)
    values, _ = _drop_in_rows(data, np.array([0, len(data)]), tables.replacements, tables.pool, origins)
    values.flags.writeable = False
    return values, origins


@kernel
def _drop_in_rows(data: U8, bounds: Ints, replacements: Points, pool: Points, origins: Points) -> tuple[U8, Ints]:
    """Return the values and bounds of the rewritten texts. `origins` has rows only if there is a single text."""
    out = np.empty(_MAX_BYTES_PER_BYTE * len(data) + 1, np.uint8)  # pages that are never written cost nothing
    out_bounds = np.zeros(len(bounds), np.int64)
    for row in range(len(bounds) - 1):
        text = data[bounds[row] : bounds[row + 1]]
        room = out[out_bounds[row] :]
        is_done = len(origins) == 0 and _copy_ascii(text, room)
        length = len(text) if is_done else _drop(text, replacements, pool, room, origins)
        out_bounds[row + 1] = out_bounds[row] + length
    return out[: out_bounds[-1]], out_bounds


@inline
def _copy_ascii(text: U8, out: U8) -> bool:
    """Copy a text, and return whether it was all ASCII. The loop has no branch, so the compiler vectorises it."""
    bits_seen = np.uint8(0)
    for index in range(len(text)):
        out[index] = text[index]
        bits_seen |= text[index]
    return bool(bits_seen < ASCII_END)


@inline
def _drop(text: U8, replacements: Points, pool: Points, out: U8, origins: Points) -> int:
    """Write one text to `out`, and return its length in bytes."""
    position = written = 0  # in bytes
    points_read = points_written = 0
    base = 0  # the latest character written that an accent could belong to
    while position < len(text):
        if len(origins) == 0:
            position, written, base = _rewrite_usual_characters(text, position, replacements, out, written, base)
        point, width = decode_utf8(text, position)
        position += width
        replacement = int(replacements[np.uint64(point)]) if point < DESCRIBED_POINTS else point
        action, operand = replacement >> ACTION_SHIFT, replacement & OPERAND_MASK
        if point == _DIAERESIS_AND_ACUTE and not _spells_a_letter(base, operand, replacements):
            operand = _ACUTE
        count = 1  # of the code points that this one becomes
        if action == WRITE:
            base = operand
            written = encode_utf8(operand, out, written)
        elif action == PASS:
            written = encode_utf8(point, out, written)
        elif action == EXPAND:
            count = 0
            while pool[operand + count] != 0:
                base = int(pool[operand + count])
                written = encode_utf8(base, out, written)
                count += 1
        elif action == DROP_UNLESS_SPELLING and _spells_a_letter(base, operand, replacements):
            base = composition_of(base, operand)
            written = encode_utf8(operand, out, written)
        else:
            count = 0

        if len(origins) > 0:
            _record_origin(origins, points_written, count, points_read)
            points_read += 1
            points_written += count
    return written


@inline
def _rewrite_usual_characters(
    text: U8, position: int, replacements: Points, out: U8, written: int, base: int
) -> tuple[int, int, int]:
    """Do as `_drop` does, only faster, up to a character that is not of a usual kind or is near the end of the text.

    Returns the new `position`, `written` and `base`. No branch tells one byte from two: in Arabic or Greek, where
    letters and spaces differ in width, mispredictions would take most of the time.
    """
    while position + 4 < len(text):
        lead, second = int(np.int64(text[np.uint64(position)])), int(np.int64(text[np.uint64(position + 1)]))
        if lead >= _LEAD_OF_THREE_BYTES:
            third = int(np.int64(text[np.uint64(position + 2)]))
            point = ((lead & 0xF) << 12) | ((second & 0x3F) << 6) | (third & 0x3F)
            replacement = int(replacements[np.uint64(point)])
            if (lead >= _LEAD_OF_FOUR_BYTES) | ((replacement & ~(PASS << ACTION_SHIFT)) != point):
                break
            base = point if replacement == point else base
            out[np.uint64(written)], out[np.uint64(written + 1)], out[np.uint64(written + 2)] = lead, second, third
            position += 3
            written += 3
            continue

        is_wide = lead >> 7
        point = lead ^ (-is_wide & (lead ^ (((lead & 0x1F) << 6) | (second & 0x3F))))  # the mask picks one of two
        replacement = int(replacements[np.uint64(point)])
        if replacement >= _END_OF_TWO_BYTES:
            break
        position += 1 + is_wide
        base = replacement
        stays_wide = int(replacement >= ASCII_END)
        out[np.uint64(written)] = replacement ^ (-stays_wide & (replacement ^ (0xC0 | (replacement >> 6))))
        out[np.uint64(written + 1)] = 0x80 | (replacement & 0x3F)  # overwritten next if there is no second byte
        written += 1 + stays_wide
    return position, written, base


@inline
def _spells_a_letter(base: int, accent: int, replacements: Points) -> bool:
    """Return whether the two compose to a letter that is kept as it is, so that NFD agrees with NFC."""
    composed = composition_of(base, accent)
    return composed != NO_COMPOSITION and replacements[composed] == composed


@inline
def _record_origin(origins: Points, first: int, count: int, origin: int) -> None:
    for index in range(first, first + count):
        origins[index, START] = origin
    if first + count > 0:
        # If nothing was written, this extends the span of the code point before.
        for index in range(min(first, first + count - 1), first + count):
            origins[index, END] = origin + 1
