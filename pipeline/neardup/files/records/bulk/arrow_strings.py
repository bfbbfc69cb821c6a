"""Read texts and ids straight from the buffers of Arrow's columns. pyarrow has no type hints, so they are `Any`."""

from typing import Any

import numpy as np

from neardup.kernels.arrays import U8, Ints

_WHITESPACE = (
    "\t\n\v\f\r\x1c\x1d\x1e\x1f \x85\xa0\u1680\u2000\u2001\u2002\u2003\u2004\u2005\u2006\u2007\u2008\u2009\u200a"
    "\u2028\u2029\u202f\u205f\u3000"
)
"""What `str.strip` takes off an id."""


def holds_strings(kind: Any) -> bool:
    import pyarrow

    if pyarrow.types.is_dictionary(kind):
        kind = kind.value_type
    return kind in (pyarrow.string(), pyarrow.large_string(), pyarrow.string_view())


def holds_plain_ids(kind: Any) -> bool:
    """Return whether `as_ids` spells cells of this type as the ordinary reader does."""
    import pyarrow

    return holds_strings(kind) or bool(pyarrow.types.is_integer(kind))


def as_strings(column: Any) -> Any:
    """Return a column as large strings. Raise `ArrowInvalid` if one is not UTF-8."""
    import pyarrow

    strings = column.cast(pyarrow.large_string())
    strings.validate(full=True)  # Parquet's reader does not check for UTF-8, on which the kernels rely.
    return strings


def as_ids(column: Any) -> Any:
    import pyarrow.compute

    return pyarrow.compute.utf8_trim(as_strings(column), _WHITESPACE)


def spans_of(strings: Any) -> tuple[U8, Ints, Ints]:
    """Return the bytes of an array of large strings, and where each starts and ends. A null is empty."""
    validity, offsets, data = strings.buffers()
    first, stop = strings.offset, strings.offset + len(strings)
    bounds = np.frombuffer(offsets, np.int64, stop + 1)[first:]
    starts, ends = bounds[:-1], bounds[1:]
    if strings.null_count:
        is_valid = np.unpackbits(np.frombuffer(validity, np.uint8), count=stop, bitorder="little")[first:]
        ends = np.where(is_valid, ends, starts)
    return np.frombuffer(data or b"", np.uint8), starts, ends
