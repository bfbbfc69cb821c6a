"""Test stored records against a `where`."""

from collections.abc import Callable, Iterable
from functools import lru_cache

from neardup.metadata.mistyped import TypeCheck
from neardup.metadata.where import Where, load_metadata
from neardup_app.store.records import StoredRecord
from neardup_app.threads import Workload, run_stage, stop_if_abandoned

_BYTES_PER_VALUE = 16
_WATCHED_RECORDS = 8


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


def first_type_slip(checks: list[TypeCheck], records: Iterable[StoredRecord]) -> str | None:
    """Describe the first value that fails a condition only by its type, if there is one."""
    for stored_json in dict.fromkeys(record.metadata for record in records):
        stop_if_abandoned()
        metadata = load_metadata(stored_json)
        for check in checks:
            if slip := check.describe_slip(metadata):
                return slip
    return None


class TypeWatch:
    """Accepts what `also` does, and looks for a slip of type in only the first few of those, to cost little."""

    def __init__(self, where: Where, also: Callable[[StoredRecord], bool] | None) -> None:
        self._where = where
        self._also = also
        self._looks_left = _WATCHED_RECORDS
        self.slip: str | None = None

    def __call__(self, record: StoredRecord) -> bool:
        if self._also and not self._also(record):
            return False
        if self._looks_left > 0 and not self.slip:
            self._looks_left -= 1
            self.slip = first_type_slip(self._where.type_checks, [record])
        return True


def testing_steps(condition_count: int, metadata_bytes: int) -> int:
    """Estimate the work of a `where` as a workload's entries. Each condition may go through every value."""
    return condition_count * metadata_bytes // _BYTES_PER_VALUE
