"""Make rows of Arrow's columns straight from their buffers, without a Python object for each cell.

pyarrow has no type hints, so its objects are `Any`.
"""

from typing import Any

import numpy as np

from neardup.batch.rows import COLUMNS, Rows
from neardup.kernels.arrays import U8, Ints
from neardup.kernels.gathering import gather_spans

_MOST_CELL_BYTES = 2**31 - 1
_SPACES = "".join(filter(str.isspace, map(chr, range(0x3001))))
"""What `str.strip` takes off an id in a table."""


def rows_of_columns(texts: Any, ids: Any = None) -> Rows | None:
    """Return the rows that `RowWriter.add` would make of a column of texts and one of ids, with no source and no line.

    A null is a blank text, or no id. Return None if the ordinary reader is needed: for texts that are not strings, ids
    that are neither strings nor integers, or a cell that is not UTF-8.
    """
    import pyarrow.compute

    texts = _as_strings(texts, takes_integers=False)
    if texts is None:
        return None
    values, text_bounds = _buffers(texts)
    table = np.zeros(len(texts), COLUMNS)
    table["size"] = table["content_bytes"] = np.diff(text_bounds)
    if ids is None:
        return Rows(table, values) if _fit(text_bounds) else None

    ids = _as_strings(ids, takes_integers=True)
    if ids is None:
        return None
    id_values, id_bounds = _buffers(pyarrow.compute.utf8_trim(ids, _SPACES))
    if not (_fit(text_bounds) and _fit(id_bounds)):
        return None
    table["id_bytes"] = np.diff(id_bounds)
    bounds = np.column_stack((id_bounds + len(values), text_bounds))
    return Rows(
        table, gather_spans(np.concatenate((values, id_values)), bounds[:-1].ravel(), bounds[1:].ravel()).values
    )


def _as_strings(column: Any, *, takes_integers: bool) -> Any:
    """Return a column as one array of large strings without nulls, or None."""
    import pyarrow

    kind = column.type.value_type if pyarrow.types.is_dictionary(column.type) else column.type
    is_string = kind in (pyarrow.string(), pyarrow.large_string(), pyarrow.string_view())
    if not (is_string or (takes_integers and pyarrow.types.is_integer(kind))):
        return None
    try:
        strings = column.cast(pyarrow.large_string())
        if isinstance(strings, pyarrow.ChunkedArray):
            strings = strings.combine_chunks()
        strings.validate(full=True)  # The kernels rely on valid UTF-8, and Arrow does not check what it loads.
    except (pyarrow.ArrowInvalid, pyarrow.ArrowNotImplementedError):
        return None
    return strings.fill_null("") if strings.null_count else strings


def _buffers(strings: Any) -> tuple[U8, Ints]:
    """Return a copy of the strings' bytes, since kernels take no array that is read-only, and the bounds of each."""
    _, offsets, data = strings.buffers()
    if not len(strings) or data is None:
        return np.empty(0, np.uint8), np.zeros(len(strings) + 1, np.int64)
    bounds = np.frombuffer(offsets, np.int64, strings.offset + len(strings) + 1)[strings.offset :]
    return np.frombuffer(data, np.uint8)[bounds[0] : bounds[-1]].copy(), bounds - bounds[0]


def _fit(bounds: Ints) -> bool:
    return bool(np.diff(bounds).max(initial=0) <= _MOST_CELL_BYTES)
