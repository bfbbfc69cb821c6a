"""Check lines of JSON and unescape their ids and texts, without making an object for any of them.

The kernel accepts only what is strictly valid and plainly means one id and one text. It never explains a fault.

Every scan stops at a line feed, since that is valid nowhere inside a line. So a block that ends in one needs no checks
of bounds, but for `PADDING` bytes after it, because strings are read and written a word at a time.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from neardup.files.records.bulk.spans import ID_END, ID_START, TEXT_END, TEXT_START
from neardup.kernels.arrays import U8, Ints
from neardup.kernels.jit import inline, kernel

PADDING = 8
UNSURE = -1

_MAX_DEPTH = 60  # one bit for each level must fit in a word
_MAX_NUMBER_BYTES = 100  # Python refuses integers of some thousand digits

_LINE_FEED, _SPACE = b"\n "
_QUOTE, _BACKSLASH, _COMMA, _COLON = b'"\\,:'
_OPEN_OBJECT, _CLOSE_OBJECT, _OPEN_ARRAY, _CLOSE_ARRAY = b"{}[]"
_MINUS, _PLUS, _POINT, _ZERO, _NINE, _LETTER_E, _LETTER_U = b"-+.09eu"
_LOWER_CASE_BIT = 0x20
_TRUE, _FALSE, _NULL = (int.from_bytes(word, "little") for word in (b"true", b"false", b"null"))
_MONGO_ID = np.frombuffer(b"_id", np.uint8)

_EACH_BYTE = np.uint64(0x0101_0101_0101_0101)
_HIGH_BITS = np.uint64(0x8080_8080_8080_8080)

_IS_SPACE = np.zeros(256, np.bool_)
_IS_SPACE[list(b" \t\r")] = True
_UNESCAPED = np.zeros(256, np.uint8)
_UNESCAPED[list(b'"\\/bfnrt')] = list(b'"\\/\b\f\n\r\t')
_HEX_VALUE = np.full(256, -1, np.int8)
_HEX_VALUE[list(b"0123456789abcdefABCDEF")] = [*range(16), *range(10, 16)]

# What the value that comes next is to the record.
_OTHER, _ID, _TEXT = range(3)


@kernel
def scan_lines(
    block: U8, start: int, id_key: U8, text_key: U8, needs_id: bool, values: U8, spans: Ints, bounds: Ints
) -> int:
    """Scan the lines of a padded block from `start` on, as many as `spans` has room for, and return their number.

    `values`, as long as the block, and `spans` are filled as in `TextSpans`, with `UNSURE` as the text's start where a
    line needs the ordinary parser. `bounds` gets the start of each line in the block, and the end of the last.
    """
    count, at = 0, start
    bounds[0] = start
    while count < len(spans) and at < len(block) - PADDING:
        end, id_start, id_end, text_start, text_end = _scan_record(block, at, id_key, text_key, values)
        if end == UNSURE or (needs_id and id_start == id_end):
            text_start = UNSURE
            while _byte(block, at) != _LINE_FEED:
                at += 1
        else:
            at = end
        spans[count, ID_START], spans[count, ID_END] = id_start, id_end
        spans[count, TEXT_START], spans[count, TEXT_END] = text_start, text_end
        at += 1
        count += 1
        bounds[count] = at
    return count


@inline
def _scan_record(block: U8, at: int, id_key: U8, text_key: U8, values: U8) -> tuple[int, int, int, int, int]:
    """Return the place of the line feed, or `UNSURE`, and the spans of the id and the text in `values`."""
    unsure = (UNSURE, 0, 0, 0, 0)
    written = at  # Unescaping only shortens, so the strings fit where the line is in the block.
    id_start = id_end = text_end = 0
    text_start = UNSURE
    has_mongo_id = False
    depth = 0
    objects = 0  # a bit for each open container, the innermost lowest: 1 for an object, 0 for an array
    expects_key = False
    role = _OTHER

    while True:  # once for each key and each value
        at = _skip_space(block, at)
        first = _byte(block, at)
        if first == _QUOTE:
            # All strings are unescaped, and those that are not needed are written over by the next.
            at, end = _unescape(block, at + 1, values, written)
            if at == UNSURE:
                return unsure
            if expects_key:
                if depth == 1:
                    if _equals(values, written, end, text_key):
                        role = _TEXT
                    elif _equals(values, written, end, id_key):
                        role = _ID
                    elif _equals(values, written, end, _MONGO_ID):
                        has_mongo_id = True
                at = _skip_space(block, at)
                if _byte(block, at) != _COLON:
                    return unsure
                at += 1
                expects_key = False
                continue
        elif expects_key or role == _TEXT:
            return unsure
        elif role == _ID:
            at, end = _copy_integer(block, at, values, written)
        elif first | _LOWER_CASE_BIT == _OPEN_OBJECT:  # or an array
            if depth == _MAX_DEPTH:
                return unsure
            is_object = first == _OPEN_OBJECT
            at = _skip_space(block, at + 1)
            if _byte(block, at) != (_CLOSE_OBJECT if is_object else _CLOSE_ARRAY):
                depth += 1
                objects = objects << 1 | is_object
                expects_key = is_object
                continue
            at += 1
        else:
            at = _skip_number_or_word(block, at)
        if at == UNSURE:
            return unsure

        # A value has ended.
        if role == _TEXT:
            if text_start != UNSURE:
                return unsure
            text_start, text_end, written = written, end, end
        elif role == _ID:
            if id_end > id_start or end == written:
                return unsure
            id_start, id_end, written = written, end, end
        role = _OTHER

        at = _skip_space(block, at)
        while depth and _byte(block, at) == (_CLOSE_OBJECT if objects & 1 else _CLOSE_ARRAY):
            depth -= 1
            objects >>= 1
            at = _skip_space(block, at + 1)
        if depth == 0:
            if _byte(block, at) != _LINE_FEED or text_start == UNSURE or (has_mongo_id and id_start == id_end):
                return unsure
            return at, id_start, id_end, text_start, text_end
        if _byte(block, at) != _COMMA:
            return unsure
        at += 1
        expects_key = objects & 1 == 1


@inline
def _unescape(block: U8, at: int, values: U8, written: int) -> tuple[int, int]:
    """Copy the content of a string. Return the place after its closing quote, or `UNSURE`, and the end of the copy."""
    while True:
        word = _load_word(block, at)
        _store_word(values, written, word)
        special = _special_bytes(word)
        if special == 0:
            at += 8
            written += 8
            continue
        plain_bytes = trailing_zeros(np.int64(special)) >> 3
        at += plain_bytes
        written += plain_bytes

        byte = _byte(block, at)
        if byte == _QUOTE:
            return at + 1, written
        if byte == _BACKSLASH:
            unescaped = _UNESCAPED[_byte(block, at + 1)]
            if unescaped:
                # Escapes come in runs, such as line breaks and the tabs after them.
                while unescaped:
                    values[np.uint64(written)] = unescaped
                    at += 2
                    written += 1
                    unescaped = _UNESCAPED[_byte(block, at + 1)] * (_byte(block, at) == _BACKSLASH)
                continue
            at, point = _escaped_point(block, at)
            if at == UNSURE:
                return UNSURE, 0
            written = _store_point(values, written, point)
            continue
        if byte < 0x80:
            return UNSURE, 0
        while _byte(block, at) >= 0x80:
            word = _load_word(block, at)
            size = _character_size(np.int64(word))
            if size == 0:
                return UNSURE, 0
            _store_word(values, written, word)
            at += size
            written += size


@inline
def _special_bytes(word: np.uint64) -> np.uint64:
    """Set the high bit of the first byte that is a quote, a backslash, a control or not ASCII, and of none before.

    Each subtraction borrows, and so sets that bit, only where a byte is smaller than what is taken from it.
    """
    quotes = (word ^ _EACH_BYTE * np.uint64(_QUOTE)) - _EACH_BYTE
    backslashes = (word ^ _EACH_BYTE * np.uint64(_BACKSLASH)) - _EACH_BYTE
    controls = word - _EACH_BYTE * np.uint64(_SPACE)
    return (quotes | backslashes | controls | word) & _HIGH_BITS


@inline
def _character_size(word: np.int64) -> int:
    """Return the bytes of the character beyond ASCII that a word starts with, or 0 if it is not valid UTF-8."""
    if word & 0xC0E0 == 0x80C0:
        return 2 if word & 0x1E else 0
    if word & 0xC0C0F0 == 0x8080E0:
        # These five bits are the top of the code point. They show one that is too small, or a surrogate.
        return 0 if word & 0x200F == 0 or word & 0x200F == 0x200D else 3
    if word & 0xC0C0C0F8 == 0x808080F0:
        plane = (word & 0x07) << 2 | (word >> 12) & 0x03
        return 4 if 1 <= plane <= 16 else 0
    return 0


@inline
def _escaped_point(block: U8, at: int) -> tuple[int, int]:
    """Read a `\\uXXXX`, or a pair of surrogates. Return the place after it, or `UNSURE`, and the code point."""
    first = _escaped_unit(block, at)
    if first == UNSURE or 0xDC00 <= first < 0xE000:
        return UNSURE, 0
    if not 0xD800 <= first < 0xDC00:
        return at + 6, first
    second = _escaped_unit(block, at + 6)
    if not 0xDC00 <= second < 0xE000:
        return UNSURE, 0
    return at + 12, 0x10000 + ((first - 0xD800) << 10) + second - 0xDC00


@inline
def _escaped_unit(block: U8, at: int) -> int:
    if _byte(block, at) != _BACKSLASH or _byte(block, at + 1) != _LETTER_U:
        return UNSURE
    unit = 0
    for place in range(2, 6):
        unit = unit << 4 | _HEX_VALUE[_byte(block, at + place)]  # negative from the first wrong digit on
    return max(unit, UNSURE)


@inline
def _store_point(values: U8, written: int, point: int) -> int:
    """Write a code point as UTF-8, and return its end."""
    if point < 0x80:
        values[np.uint64(written)] = point
        return written + 1
    size = 2 if point < 0x800 else 3 if point < 0x10000 else 4
    for place in range(size - 1, 0, -1):
        values[np.uint64(written + place)] = 0x80 | point & 0x3F
        point >>= 6
    values[np.uint64(written)] = (0xF00 >> size) & 0xFF | point
    return written + size


@inline
def _copy_integer(block: U8, at: int, values: U8, written: int) -> tuple[int, int]:
    """Copy an integer that Python spells the same way. Return as `_unescape` does. The caller refuses a fraction."""
    end = _skip_integer(block, at)
    is_minus_zero = _byte(block, at) == _MINUS and _byte(block, at + 1) == _ZERO
    if end == UNSURE or is_minus_zero:
        return UNSURE, 0
    for place in range(end - at):
        values[np.uint64(written + place)] = _byte(block, at + place)
    return end, written + end - at


@inline
def _skip_number_or_word(block: U8, at: int) -> int:
    word = np.int64(_load_word(block, at))
    if word & 0xFFFF_FFFF == _TRUE or word & 0xFFFF_FFFF == _NULL:
        return at + 4
    if word & 0xFF_FFFF_FFFF == _FALSE:
        return at + 5
    at = _skip_integer(block, at)
    if at != UNSURE and _byte(block, at) == _POINT:
        at = _skip_digits(block, at + 1)
    if at != UNSURE and _byte(block, at) | _LOWER_CASE_BIT == _LETTER_E:
        has_sign = _byte(block, at + 1) == _MINUS or _byte(block, at + 1) == _PLUS
        at = _skip_digits(block, at + 1 + has_sign)
    return at


@inline
def _skip_integer(block: U8, at: int) -> int:
    at += _byte(block, at) == _MINUS
    return at + 1 if _byte(block, at) == _ZERO else _skip_digits(block, at)


@inline
def _skip_digits(block: U8, start: int) -> int:
    at = start
    while _ZERO <= _byte(block, at) <= _NINE:
        at += 1
    return at if 0 < at - start <= _MAX_NUMBER_BYTES else UNSURE


@inline
def _skip_space(block: U8, at: int) -> int:
    while _IS_SPACE[_byte(block, at)]:
        at += 1
    return at


@inline
def _equals(values: U8, start: int, end: int, key: U8) -> bool:
    if end - start != len(key):
        return False
    place = 0
    while place < len(key) and _byte(values, start + place) == _byte(key, place):
        place += 1
    return place == len(key)


@inline
def _byte(array: U8, at: int) -> int:
    """Read a byte. An unsigned index spares the check for one that counts from the end."""
    return np.int64(array[np.uint64(at)])  # type: ignore[return-value]


@inline
def _load_word(array: U8, at: int) -> np.uint64:
    """Read eight bytes, the first as the lowest. The compiler makes one instruction of this, as of `_store_word`."""
    word = np.uint64(0)
    for place in range(8):
        word |= np.uint64(array[np.uint64(at + place)]) << np.uint64(8 * place)
    return word


@inline
def _store_word(array: U8, at: int, word: np.uint64) -> None:
    for place in range(8):
        array[np.uint64(at + place)] = word >> np.uint64(8 * place)
