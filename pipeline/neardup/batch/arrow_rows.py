"""Make rows of Arrow's columns straight from their buffers, as those of a Parquet file are read.

pyarrow has no type hints, so its objects are `Any`.
"""

from typing import Any

import numpy as np

from neardup.batch.rows import COLUMNS, Rows
from neardup.files.records.bulk.arrow_strings import as_ids, as_strings, holds_plain_ids, holds_strings, spans_of
from neardup.kernels.gathering import gather_spans

_MOST_BYTES = 2**31 - 1


def rows_of_columns(texts: Any, ids: Any = None) -> Rows | None:
    """Return the rows that `RowWriter.add` would make of a column of texts and one of ids, with no source and no line.

    A null is a blank text, or no id. Return None if the ordinary reader is needed: for texts that are not strings, ids
    that are neither strings nor integers, or a cell that is not UTF-8 or may be too large.
    """
    import pyarrow

    has_plain_ids = ids is None or holds_plain_ids(ids.type)
    if not (len(texts) and has_plain_ids and holds_strings(texts.type)):
        return None
    try:
        columns = {"content_bytes": as_strings(texts)}
        if ids is not None:
            columns = {"id_bytes": as_ids(ids)} | columns
    except (pyarrow.ArrowInvalid, pyarrow.ArrowNotImplementedError):
        return None

    table = np.zeros(len(texts), COLUMNS)
    parts, all_starts, all_ends, size = [], [], [], 0
    for name, column in columns.items():
        values, starts, ends = spans_of(column.combine_chunks() if hasattr(column, "chunks") else column)
        # A slice shares the buffer of its whole column.
        parts.append(values[starts[0] : ends[-1]])
        all_starts.append(starts - starts[0] + size)
        all_ends.append(ends - starts[0] + size)
        size += len(parts[-1])
        table[name] = ends - starts
    if size > _MOST_BYTES:
        return None
    table["size"] = table["content_bytes"]
    starts, ends = np.column_stack(all_starts).ravel(), np.column_stack(all_ends).ravel()
    return Rows(table, gather_spans(np.concatenate(parts), starts, ends).values)
