"""All the buckets of a batch, in the form in which a query reads them from an index."""

import mmap
import tempfile
from collections.abc import Iterable, Iterator

import numpy as np

from neardup.kernels.arrays import U64, Ints
from neardup.lsh.candidates import BUCKET_SIZE, SPAN_END, SPAN_START, Buckets


class BucketTable:
    """For each column of keys, it has the documents sorted by that key, and the place of each document's bucket."""

    def __init__(self, keys: Iterable[U64], shape: tuple[int, int], *, in_files: bool) -> None:
        """`keys` come in parts, and have the `shape` (documents, keys of each). With `in_files`, little is held."""
        documents, self._key_count = shape
        join = _join_in_a_file if in_files else _join_in_memory
        all_keys = np.frombuffer(join(keys), np.uint64).reshape(shape)
        self._words = np.frombuffer(join(_sort_columns(all_keys)), np.int64)
        self._column_words = 2 * documents
        self._bounds = self._words.view(np.uint32).reshape(self._key_count, 2, documents, 2)[:, 1]

    def buckets_of(self, start: int, stop: int) -> Buckets:
        """Return the buckets of a range of documents. Each document is in its own buckets."""
        bounds = self._bounds[:, start:stop].transpose(1, 0, 2)
        column_starts = self._column_words * np.arange(self._key_count)
        spans = np.empty((stop - start, self._key_count, 3), np.int64)
        spans[..., SPAN_START] = column_starts + bounds[..., 0]
        spans[..., SPAN_END] = column_starts + bounds[..., 1]
        spans[..., BUCKET_SIZE] = bounds[..., 1] - bounds[..., 0]
        return Buckets(self._words, spans.reshape(-1, 3))


def _sort_columns(keys: U64) -> Iterator[Ints]:
    """Yield two arrays for each column: its members, and a word for each document with its bucket's start and end."""
    for column in keys.T:
        members = np.argsort(column, kind="stable")
        in_order = column[members]
        edges = np.concatenate(([0], 1 + np.flatnonzero(in_order[1:] != in_order[:-1]), [len(keys)]))
        bounds = np.empty((len(keys), 2), np.uint32)
        bounds[members, 0] = np.repeat(edges[:-1], np.diff(edges))
        bounds[members, 1] = np.repeat(edges[1:], np.diff(edges))
        yield members
        yield bounds.view(np.int64)


def _join_in_memory(parts: Iterable[U64 | Ints]) -> bytearray:
    joined = bytearray()
    for part in parts:
        joined += part.tobytes()
    return joined


def _join_in_a_file(parts: Iterable[U64 | Ints]) -> mmap.mmap:
    """The file is mapped only once it is written, since a full disk under a mapping would kill the process."""
    with tempfile.TemporaryFile() as file:
        for part in parts:
            file.write(part.tobytes())
        file.flush()
        return mmap.mmap(file.fileno(), 0)
