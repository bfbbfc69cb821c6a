"""Read the rows of a pandas, Polars or Arrow table. Each is known by its methods, so that none need be imported."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from neardup_client._errors import InvalidInputError
from neardup_client._values import plain

_BATCH_ROWS = 1024


class Table(NamedTuple):
    columns: list[str]
    rows: Iterable[Sequence[Any]]


def as_table(source: Any) -> Table | None:
    """Return the columns and rows of a table, or None for anything else."""
    if hasattr(source, "itertuples"):
        return _from_pandas(source)
    if hasattr(source, "iter_rows") and hasattr(source, "columns"):
        return Table(list(source.columns), source.iter_rows())
    if hasattr(source, "schema"):
        if hasattr(source, "to_batches"):  # a table or a dataset
            return Table(source.schema.names, _arrow_rows(source.to_batches()))
        if hasattr(source, "read_next_batch"):
            return Table(source.schema.names, _arrow_rows(source))
        if hasattr(source, "to_pylist"):
            return Table(source.schema.names, _arrow_rows([source]))
    return None


def field_names(columns: list[str], used: Sequence[str]) -> list[str]:
    """Return a distinct field name for each column. As in a file, a column matches a name of `used` in any case."""
    names = list(columns)
    for field in used:
        places = [place for place, column in enumerate(columns) if column == field]
        places = places or [place for place, column in enumerate(columns) if column.casefold() == field.casefold()]
        if len(places) > 1:
            raise InvalidInputError("ambiguous_header", f"Several columns are called {field!r}. Rename all but one.")
        if places:
            names[places[0]] = field
    taken = set(names)
    seen = set()
    for place, name in enumerate(names):
        number = 2
        while names[place] in seen or (names[place] != name and names[place] in taken):
            names[place] = f"{name}_{number}"
            number += 1
        seen.add(names[place])
    return names


def table_records(table: Table, names: list[str], id_field: str, text_fields: list[str]) -> Iterator[dict[str, Any]]:
    """Yield the rows as mappings. As in a file, an empty cell is no metadata, and in the id's column means no id."""
    for row in table.rows:
        cells = zip(names, map(plain, row), strict=True)
        record = {name: cell for name, cell in cells if cell not in (None, "") or name in text_fields}
        document_id = record.setdefault(id_field, None) if id_field in names else None
        # One missing value makes pandas hold a column of integers as floats, which must not turn the id 7 into "7.0".
        if isinstance(document_id, float) and document_id.is_integer():
            record[id_field] = int(document_id)
        yield record


def _from_pandas(frame: Any) -> Table:
    """An index that has a name is a column, as after `set_index("id")`. One without only numbers the rows."""
    columns = [_column_name(label) for label in frame.columns]
    rows = frame.itertuples(index=False, name=None)
    levels = [name for name in frame.index.names if name is not None and _column_name(name) not in columns]
    if levels:
        keys = zip(*(frame.index.get_level_values(name) for name in levels), strict=True)
        rows = (key + row for key, row in zip(keys, rows, strict=True))
    return Table([*map(_column_name, levels), *columns], rows)


def _column_name(label: object) -> str:
    """Name a column, whose label may be a number, or a tuple under a header of several rows."""
    return "_".join(str(part) for part in label if part != "") if isinstance(label, tuple) else str(label)


def _arrow_rows(batches: Iterable[Any]) -> Iterator[tuple[Any, ...]]:
    for batch in batches:
        for start in range(0, batch.num_rows, _BATCH_ROWS):
            yield from zip(*map(_arrow_values, batch.slice(start, _BATCH_ROWS).columns), strict=True)


def _arrow_values(column: Any) -> Any:
    try:
        return column.to_pylist()
    except ValueError:  # Without pandas, no type of Python's can hold nanoseconds.
        return column.cast("string").to_pylist()
