"""Give every kind of input the same face: cells to read, and a way to keep some of its records.

A library's types are looked for only if the program has imported it. They have no hints here, so they are `Any`.
"""

import importlib.util
import os
import sys
from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from neardup.errors import InputError
from neardup.files.records.fields import listed

Mask = NDArray[np.bool_]


class Container:
    """A table, or else one column, each of whose cells is a whole record."""

    def __init__(self, given: Any, names: list[str] | None = None) -> None:
        self._given = given
        self.names = names
        """Those of a table's columns."""

    def __len__(self) -> int:
        return len(self._given)

    def cells(self, places: Sequence[int], start: int, stop: int) -> list[Any]:
        """Return some rows of the columns at these places, each as an Arrow array if that is cheap, or as a list."""
        raise NotImplementedError

    def filter(self, is_kept: Mask) -> Any:
        raise NotImplementedError


def container_of(given: Any, argument: str) -> Container:
    """Recognise the value of an argument, or raise `InputError`. An iterator is read to its end."""
    if _is_instance(given, "pandas", "DataFrame"):
        return _PandasFrame(given)
    if _is_instance(given, "pandas", "Series", "Index"):
        return _PandasColumn(given)
    if _is_instance(given, "polars", "DataFrame"):
        return _Polars(given, given.columns)
    if _is_instance(given, "polars", "Series"):
        return _Polars(given)
    if _is_instance(given, "pyarrow", "RecordBatchReader"):
        given = given.read_all()
    if _is_instance(given, "pyarrow", "Table", "RecordBatch"):
        return _Arrow(given, given.schema.names)
    if _is_instance(given, "pyarrow", "Array", "ChunkedArray"):
        return _Arrow(given)
    if _is_instance(given, "datasets", "Dataset"):
        return _HuggingFace(given)
    if mistake := _mistake_in(given):
        raise InputError("invalid_request", f"`{argument}` takes texts, records or a table, not {mistake}")
    if isinstance(given, np.ndarray):
        return _NumPy(given, list(given.dtype.names) if given.dtype.names else None)
    return _Sequence(given if type(given) in (list, tuple) else list(given))


def _is_instance(given: Any, library: str, *class_names: str) -> bool:
    # A program may have a module of its own that is called `datasets`.
    classes = [getattr(sys.modules.get(library), name, None) for name in class_names]
    return any(isinstance(each, type) and isinstance(given, each) for each in classes)


def _mistake_in(given: Any) -> str | None:
    """Name what cannot be iterated, or would give something else than its records, and the cure."""
    if isinstance(given, os.PathLike):
        return "a path. Load the file first, or run `neardup dedupe` on it."
    if isinstance(given, str | bytes | bytearray):
        return "one string. Put texts in a list. If it is a path, load the file first, or run `neardup dedupe` on it."
    if _is_instance(given, "datasets", "DatasetDict", "IterableDatasetDict"):
        return f"a {type(given).__name__}. Choose one of its splits: {listed(map(str, given))}."
    if isinstance(given, Mapping):
        return (
            f"a mapping with the keys {listed(map(str, given))}. If it holds columns, give the one with the texts, or "
            "make a DataFrame of it. If its values are the records, give `.values()`."
        )
    if _is_instance(given, "polars", "LazyFrame"):
        return "a LazyFrame. Call `.collect()` first."
    # A frame of another library would give the names of its columns.
    is_other_table = hasattr(type(given), "columns") or hasattr(type(given), "__dataframe__")
    is_iterable = isinstance(given, Iterable) or (hasattr(given, "__getitem__") and hasattr(given, "__len__"))
    if is_other_table or not is_iterable or (isinstance(given, np.ndarray) and given.ndim == 0):
        return f"{type(given).__name__!r}. Convert it to a list, or to a table of pandas, Polars or Arrow."
    return None


class _Sequence(Container):
    def cells(self, places: Sequence[int], start: int, stop: int) -> list[Any]:
        return [self._given[start:stop]]

    def filter(self, is_kept: Mask) -> Any:
        return type(self._given)(compress(self._given, is_kept.tolist()))


class _NumPy(Container):
    def cells(self, places: Sequence[int], start: int, stop: int) -> list[Any]:
        rows = self._given[start:stop]
        return [list(rows)] if self.names is None else [list(rows[self.names[place]]) for place in places]

    def filter(self, is_kept: Mask) -> Any:
        return self._given[is_kept]


class _PandasColumn(Container):
    def cells(self, places: Sequence[int], start: int, stop: int) -> list[Any]:
        return [_pandas_cells(self._given.array[start:stop])]

    def filter(self, is_kept: Mask) -> Any:
        return self._given.take(np.flatnonzero(is_kept))


class _PandasFrame(_PandasColumn):
    """An index that has a name is a column too, as after `set_index("id")`."""

    def __init__(self, frame: Any) -> None:
        names = [_column_name(label) for label in frame.columns]
        self._arrays = [column.array for _, column in frame.items()]
        for level, label in enumerate(frame.index.names):
            if label is not None and _column_name(label).casefold() not in map(str.casefold, names):
                names.append(_column_name(label))
                self._arrays.append(frame.index.get_level_values(level).array)
        super().__init__(frame, names)

    def cells(self, places: Sequence[int], start: int, stop: int) -> list[Any]:
        return [_pandas_cells(self._arrays[place][start:stop]) for place in places]


def _column_name(label: object) -> str:
    """Name a column, whose label may be a number, or a tuple under a header of several rows."""
    return "_".join(str(part) for part in label if part != "") if isinstance(label, tuple) else str(label)


def _pandas_cells(array: Any) -> Any:
    pyarrow = sys.modules.get("pyarrow")  # pandas has imported it, if it is installed
    if pyarrow and getattr(array.dtype, "storage", "").startswith("pyarrow"):
        return pyarrow.array(array)
    if pyarrow and array.dtype.kind in "iu":
        return pyarrow.array(array if hasattr(array, "__arrow_array__") else np.asarray(array))
    return array.tolist()


class _Polars(Container):
    def __init__(self, given: Any, names: list[str] | None = None) -> None:
        super().__init__(given, names)
        self._columns = [given] if names is None else given.get_columns()
        self._has_pyarrow = importlib.util.find_spec("pyarrow") is not None

    def cells(self, places: Sequence[int], start: int, stop: int) -> list[Any]:
        return [self._cells(self._columns[place].slice(start, stop - start)) for place in places]

    def filter(self, is_kept: Mask) -> Any:
        return self._given.filter(sys.modules["polars"].Series(is_kept))

    def _cells(self, column: Any) -> Any:
        polars = sys.modules["polars"]
        if self._has_pyarrow and column.dtype in (polars.String, polars.Int32, polars.Int64, polars.UInt32):
            return column.to_arrow()
        return column.to_list()


class _Arrow(Container):
    def cells(self, places: Sequence[int], start: int, stop: int) -> list[Any]:
        rows = self._given.slice(start, stop - start)
        return [rows] if self.names is None else [rows.column(place) for place in places]

    def filter(self, is_kept: Mask) -> Any:
        pyarrow = sys.modules["pyarrow"]
        try:
            return self._given.filter(pyarrow.array(is_kept))
        except pyarrow.ArrowNotImplementedError:  # it has string views
            from neardup.files.records.formats.tables.batches import kept_batches  # late, since it loads all formats

            table = pyarrow.table({"": self._given}) if self.names is None else self._given
            (kept,) = kept_batches(iter([table]), lambda row: bool(is_kept[row]))
        if self.names is not None:
            return kept
        return kept[0] if isinstance(self._given, pyarrow.ChunkedArray) else kept[0].combine_chunks()


class _HuggingFace(Container):
    """Its rows are read as they are stored, without its format or transform, so no image or sound is decoded."""

    def __init__(self, dataset: Any) -> None:
        super().__init__(dataset, dataset.column_names)
        # Unlike `dataset.data`, this heeds the order and the choice of rows that `shuffle` and `filter` have left.
        self._as_arrow = dataset.with_format("arrow")

    def cells(self, places: Sequence[int], start: int, stop: int) -> list[Any]:
        rows = self._as_arrow[start:stop]
        return [rows.column(place) for place in places]

    def filter(self, is_kept: Mask) -> Any:
        return self._given.select(np.flatnonzero(is_kept).tolist())
