"""Turn pyarrow's batches into records, for Parquet and Arrow. It has no type hints, so its objects are `Any`."""

import base64
import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from neardup.errors import FailedAllocationError, InputError
from neardup.files.records.columns import Columns
from neardup.files.records.fields import Fields
from neardup.files.records.json_objects import JsonCheck
from neardup.files.records.record import FileRecord
from neardup.files.records.record_format import Keep, ReadOptions

BATCH_ROWS = 512
# Inside Parquet's reader, pyarrow reports a failed allocation as another error, in these words.
_FAILED_ALLOCATION = re.compile(r"not enough memory|alloc of size \d+ failed|bad_alloc|Out of memory")


@contextmanager
def require_pyarrow(label: str) -> Iterator[None]:
    try:
        yield
    except ImportError:
        raise InputError(
            "unsupported_file", f"Reading {label} takes pyarrow. Install that, or export the table as CSV."
        ) from None


@contextmanager
def reporting_damage(label: str) -> Iterator[None]:
    """Turn whatever pyarrow raises for a damaged file into an InputError."""
    import pyarrow

    try:
        yield
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        cause = str(error).strip()[:200]
        if isinstance(error, MemoryError) or _FAILED_ALLOCATION.search(cause):
            raise FailedAllocationError(label) from None
        raise InputError("damaged_file", f"The {label} file cannot be read ({cause}). Export it again.") from None


def batch_records(schema: Any, batches: Iterator[Any], options: ReadOptions, label: str) -> Iterator[FileRecord]:
    """Return a record for each row. A schema that lacks the wanted fields raises InputError at once."""
    return _records(cells_of_rows(batches, label), columns_of(schema, options.fields, options.check_json, label))


def columns_of(schema: Any, fields: Fields, check_json: JsonCheck | None, label: str) -> Columns:
    with reporting_damage(label):
        names, types = schema.names, schema.types
    return Columns(names, fields, check_json, lambda place, path: _has_path(types[place], path))


def kept_batches(batches: Iterator[Any], keep: Keep) -> Iterator[Any]:
    """Yield each batch without its dropped rows."""
    rows_read = 0
    for batch in batches:
        yield without_rows(batch, [row for row in range(len(batch)) if not keep(rows_read + row)])
        rows_read += len(batch)


def without_rows(batch: Any, dropped: Sequence[int]) -> Any:
    """Return a batch without the rows at some indexes."""
    import pyarrow

    if not dropped:
        return batch
    # `pyarrow.array` would import pandas, if that is installed.
    bits = bytearray(b"\xff") * (len(batch) // 8 + 1)
    for row in dropped:
        bits[row // 8] &= ~(1 << row % 8)
    mask = pyarrow.Array.from_buffers(pyarrow.bool_(), len(batch), [None, pyarrow.py_buffer(bits)])
    try:
        return batch.filter(mask)
    except pyarrow.ArrowNotImplementedError:
        filterable = pyarrow.schema([_without_views(field) for field in batch.schema])
        return batch.cast(filterable).filter(mask).cast(batch.schema)


def _without_views(field: Any) -> Any:
    """Return a field with plain strings in place of the string views that Polars writes, which cannot be filtered."""
    import pyarrow

    kind = field.type
    if pyarrow.types.is_string_view(kind):
        return field.with_type(pyarrow.large_string())
    if pyarrow.types.is_binary_view(kind):
        return field.with_type(pyarrow.large_binary())
    if pyarrow.types.is_struct(kind):
        return field.with_type(pyarrow.struct([_without_views(child) for child in kind]))
    if pyarrow.types.is_fixed_size_list(kind):
        return field.with_type(pyarrow.list_(_without_views(kind.value_field), kind.list_size))
    if _is_list(kind):
        return field.with_type(pyarrow.large_list(_without_views(kind.value_field)))
    return field


def _has_path(kind: Any, path: str) -> bool:
    """Return whether values of a type have a dotted path. It passes through lists, with or without an index."""
    import pyarrow

    if pyarrow.types.is_struct(kind):
        return any(
            path == field.name
            or (path.startswith(f"{field.name}.") and _has_path(field.type, path[len(field.name) + 1 :]))
            for field in kind
        )
    if _is_list(kind):
        index, _, rest = path.partition(".")
        if index.isdecimal():
            return not rest or _has_path(kind.value_type, rest)
        return _has_path(kind.value_type, path)
    return False


def _is_list(kind: Any) -> bool:
    import pyarrow

    return isinstance(kind, pyarrow.ListType | pyarrow.LargeListType | pyarrow.FixedSizeListType)


def cells_of_rows(batches: Iterator[Any], label: str) -> Iterator[tuple[Any, ...]]:
    """Yield the cells of each row, as values that JSON can hold."""
    for batch in batches:
        for start in range(0, len(batch), BATCH_ROWS):
            with reporting_damage(label):
                columns = [_json_values(column) for column in batch.slice(start, BATCH_ROWS).columns]
            yield from zip(*columns, strict=True)


def _records(rows: Iterator[tuple[Any, ...]], columns: Columns) -> Iterator[FileRecord]:
    """Yield a record for each row. Damage to the file ends them, with one last record that says so."""
    row_number = 0
    try:
        for cells in rows:
            row_number += 1
            try:
                yield FileRecord(row_number, columns.document(cells), None, b"")
            except InputError as error:
                yield FileRecord(row_number, None, error, b"")
    except InputError as damage:
        last_error = InputError(damage.code, f"{damage.detail} No later row was read.")
        yield FileRecord(row_number + 1, None, last_error, b"")


def _json_values(column: Any) -> list[Any]:
    import pyarrow

    # Python's own types cannot hold nanoseconds, or years beyond 9999.
    if pyarrow.types.is_temporal(column.type):
        column = column.cast(pyarrow.string())
    try:
        values = column.to_pylist()
    except (ValueError, OverflowError):
        values = [_python_value(scalar) for scalar in column]
    return [_as_json(value) for value in values]


def _python_value(scalar: Any) -> Any:
    """Convert a value part by part, so that only the times that Python cannot hold become pyarrow's own strings."""
    import pyarrow

    try:
        return scalar.as_py()
    except (ValueError, OverflowError):
        if pyarrow.types.is_temporal(scalar.type):
            return scalar.cast(pyarrow.string()).as_py()
        if pyarrow.types.is_struct(scalar.type):
            return {field.name: _python_value(scalar[place]) for place, field in enumerate(scalar.type)}
        if pyarrow.types.is_map(scalar.type):
            return [[_python_value(pair[0]), _python_value(pair[1])] for pair in scalar.values]
        if pyarrow.types.is_dictionary(scalar.type):
            return _python_value(scalar.value)
        if _is_list(scalar.type):
            return [_python_value(item) for item in scalar.values]
        raise


def _as_json(value: Any) -> Any:
    """Convert a value to one that JSON can hold. NaN and infinity become null; bytes become UTF-8 text or Base64."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_json(item) for item in value]
    if isinstance(value, bytes):
        try:
            return value.decode()
        except UnicodeDecodeError:
            return base64.b64encode(value).decode()
    return str(value)
