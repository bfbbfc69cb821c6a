"""Test stored records against a `where`."""

from collections.abc import Callable
from functools import lru_cache

from neardup.metadata.where import Where
from neardup_app.store.records import StoredRecord
from neardup_app.threads import Workload, run_stage, stop_if_abandoned

_BYTES_PER_VALUE = 16


def where_filter(where: Where, also: Callable[[StoredRecord], bool] | None = None) -> Callable[[StoredRecord], bool]:
    """Make a test for records whose metadata passes a `where`, and that pass another test if one is given."""

    @lru_cache(maxsize=16)  # many documents have the very same metadata
    def passes(stored_json: bytes) -> bool:
        stop_if_abandoned()
        return where.passes_json(stored_json)

    return lambda record: (also is None or also(record)) and passes(record.metadata)


async def select(records: list[StoredRecord], where: Where | None) -> list[StoredRecord]:
    """Return the records that pass a `where`, in order."""
    if not where:
        return records
    accepts = where_filter(where)
    steps = testing_steps(where.condition_count, sum([len(record.metadata) for record in records]))
    workload = Workload(documents=len(records), entries=steps)
    return await run_stage(workload, lambda: [record for record in records if accepts(record)])


def testing_steps(condition_count: int, metadata_bytes: int) -> int:
    """Estimate the work of a `where` as a workload's entries. Each condition may go through every value."""
    return condition_count * metadata_bytes // _BYTES_PER_VALUE
