"""Sort, merge and search runs: log entries in memory, laid out as an index of 256 pages, one for each partition."""

import numpy as np

from neardup.kernels.arrays import U64, Ints, Ragged
from neardup.kernels.bisection import first_at_least
from neardup.kernels.jit import inline, kernel
from neardup.lsh.candidates import BUCKET_SIZE, SPAN_END, SPAN_START, Buckets
from neardup_app.store.index.entries import CROWDED, ENTRY_BYTES, make_entry, number_of
from neardup_app.store.index.log import PARTITIONS
from neardup_app.store.index.pages import Entries

Run = Ragged[np.uint64]
"""A sorted row of entries for each partition."""

_PARTITION_MASK = np.uint64(PARTITIONS - 1)


def empty_run() -> Run:
    return Ragged(np.empty(0, np.uint64), np.zeros(PARTITIONS + 1, np.int64))


def run_of_entries(entries: Entries) -> Run:
    return _with_sorted_rows(Ragged(*_by_partition(entries.keys, entries.numbers)))


def run_of_slices(slices_by_partition: list[list[bytes]]) -> Run:
    """Make one run of the stored slices of several segments."""
    sizes = [sum(map(len, slices)) // ENTRY_BYTES for slices in slices_by_partition]
    joined = bytearray().join([each for slices in slices_by_partition for each in slices])
    return _with_sorted_rows(Ragged(np.frombuffer(joined, np.uint64), np.cumsum([0, *sizes])))


def merge_runs(first: Run, second: Run, first_numbers: Ints) -> Run:
    """Return one run with the entries of both, less those below their partition's number in `first_numbers`."""
    return Ragged(*_merge(*first, *second, first_numbers))


def find_in_run(run: Run, first_numbers: Ints, removed: Ints, keys: U64, cap: int) -> Buckets:
    """Find the newest `cap` members of each key's bucket.

    Entries below their partition's number in `first_numbers` do not count, nor do the sorted numbers in `removed`.
    """
    return Buckets(*_find(*run, first_numbers, removed, keys, cap))


def unite(first: Buckets, second: Buckets) -> Buckets:
    """Join what two places hold of the same buckets. A member that was seen in both counts once."""
    return Buckets(*_unite(*first, *second))


def _with_sorted_rows(run: Run) -> Run:
    for partition in np.flatnonzero(run.sizes() > 1).tolist():
        run.row(partition).sort()
    return run


@kernel
def _by_partition(keys: U64, numbers: Ints) -> tuple[U64, Ints]:
    """Make entries, and order them by partition with a counting sort. Both arrays have the shape (entries,)."""
    bounds = np.zeros(PARTITIONS + 1, np.int64)
    for key in keys:
        bounds[_partition_of(key) + 1] += 1
    for partition in range(PARTITIONS):
        bounds[partition + 1] += bounds[partition]
    entries = np.empty(len(keys), np.uint64)
    next_free = bounds.copy()
    for index in range(len(keys)):
        partition = _partition_of(keys[index])
        entries[next_free[partition]] = make_entry(keys[index], numbers[index])
        next_free[partition] += 1
    return entries, bounds


@kernel
def _merge(first: U64, first_bounds: Ints, second: U64, second_bounds: Ints, first_numbers: Ints) -> tuple[U64, Ints]:
    merged = np.empty(len(first) + len(second), np.uint64)
    bounds = np.zeros(PARTITIONS + 1, np.int64)
    count = 0
    for partition in range(PARTITIONS):
        first_at, first_end = first_bounds[partition], first_bounds[partition + 1]
        second_at, second_end = second_bounds[partition], second_bounds[partition + 1]
        while first_at < first_end or second_at < second_end:
            if second_at == second_end or (first_at < first_end and first[first_at] < second[second_at]):
                entry = first[first_at]
                first_at += 1
            else:
                entry = second[second_at]
                second_at += 1
            merged[count] = entry
            count += int(np.int64(number_of(entry)) >= first_numbers[partition])  # otherwise it is overwritten
        bounds[partition + 1] = count
    return merged[:count], bounds


@kernel
def _find(entries: U64, bounds: Ints, first_numbers: Ints, removed: Ints, keys: U64, cap: int) -> tuple[Ints, Ints]:
    """Return the fields of `Buckets`. `keys` has the shape (keys,)."""
    newest = np.empty(len(keys), np.int64)
    spans = np.empty((len(keys), 3), np.int64)
    found_count = 0
    for index in range(len(keys)):
        key = keys[index]
        partition = _partition_of(key)
        row_end = bounds[partition + 1]
        start = first_at_least(entries, bounds[partition], row_end, make_entry(key, first_numbers[partition]))
        end = start
        if start < row_end and entries[start] < make_entry(key, CROWDED):  # most buckets have nothing here
            end = first_at_least(entries, start, row_end, make_entry(key, CROWDED))
        size = end - start - _count_removed(entries, start, end, key, removed)
        newest[index] = end - 1
        spans[index, BUCKET_SIZE] = size
        spans[index, SPAN_START] = found_count
        found_count += min(size, cap)
        spans[index, SPAN_END] = found_count

    numbers = np.empty(found_count, np.int64)
    for index in range(len(keys)):
        position, place = newest[index], spans[index, SPAN_END]
        while place > spans[index, SPAN_START]:
            if not _is_among(removed, entries[position]):
                place -= 1
                numbers[place] = number_of(entries[position])
            position -= 1
    return numbers, spans


@kernel
def _unite(first: Ints, first_spans: Ints, second: Ints, second_spans: Ints) -> tuple[Ints, Ints]:
    """Return the fields of `Buckets`. Both arrays of spans have the shape (keys, 3)."""
    room = 0
    for key in range(len(first_spans)):
        room += first_spans[key, SPAN_END] - first_spans[key, SPAN_START]
        room += second_spans[key, SPAN_END] - second_spans[key, SPAN_START]
    numbers = np.empty(room, np.int64)
    spans = np.empty_like(first_spans)
    count = 0
    for key in range(len(spans)):
        first_at, first_end = first_spans[key, SPAN_START], first_spans[key, SPAN_END]
        second_at, second_end = second_spans[key, SPAN_START], second_spans[key, SPAN_END]
        spans[key, SPAN_START] = count
        spans[key, BUCKET_SIZE] = first_spans[key, BUCKET_SIZE] + second_spans[key, BUCKET_SIZE]
        while first_at < first_end or second_at < second_end:
            if second_at == second_end or (first_at < first_end and first[first_at] < second[second_at]):
                numbers[count] = first[first_at]
                first_at += 1
            else:
                if first_at < first_end and first[first_at] == second[second_at]:
                    first_at += 1
                    spans[key, BUCKET_SIZE] -= 1
                numbers[count] = second[second_at]
                second_at += 1
            count += 1
        spans[key, SPAN_END] = count
    return numbers[:count], spans


@inline
def _partition_of(key: np.uint64) -> int:
    return int(np.int64(key & _PARTITION_MASK))


@inline
def _count_removed(entries: U64, start: int, end: int, key: np.uint64, removed: Ints) -> int:
    """Count the removed members of the bucket `entries[start:end]`. It may be huge, so the shorter list is walked."""
    count = 0
    if end - start <= len(removed):
        for position in range(start, end):
            count += _is_among(removed, entries[position])
    else:
        for number in removed:
            position = first_at_least(entries, start, end, make_entry(key, number))
            count += int(position < end and entries[position] == make_entry(key, number))
    return count


@inline
def _is_among(sorted_numbers: Ints, entry: np.uint64) -> bool:
    number = int(np.int64(number_of(entry)))
    place = first_at_least(sorted_numbers, 0, len(sorted_numbers), number)
    return bool(place < len(sorted_numbers) and sorted_numbers[place] == number)
