"""The one layout of work files: sections of 64-bit words, of which a task reads only those that are meant for it.

    section 0 | section 1 | … | index

The index has a pair of zeros, and then for each section its end in words and its checksum.
"""

import contextlib
from collections.abc import Iterator
from typing import Any, BinaryIO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from neardup.batch.work.folders import WorkFolder
from neardup.errors import InputError
from neardup.kernels.arrays import U8, U64, Ragged

_WORD_BYTES = 8
_INDEX_ENTRY_WORDS = 2


class WorkFile(NamedTuple):
    name: str
    words: int
    """The size of all the sections, after which the index starts."""
    sections: int


class DamagedWorkError(InputError):
    """A file in the work folder is missing, or is not as it was written."""


class SectionWriter:
    def __init__(self, file: BinaryIO, name: str) -> None:
        self._file = file
        self._name = name
        self._words = 0
        self._index = [np.zeros((1, _INDEX_ENTRY_WORDS), np.uint64)]

    @property
    def written(self) -> WorkFile:
        return WorkFile(self._name, self._words, sum(map(len, self._index)) - 1)

    def add(self, *arrays: NDArray[Any] | bytes) -> None:
        """Add one section that holds some arrays, which `read_arrays` gives back as bytes."""
        parts = [_as_bytes(array) for array in arrays]
        checksum = 1 + self._write(np.array([len(parts), *map(len, parts)], np.uint64))
        for part in parts:
            whole = len(part) - len(part) % _WORD_BYTES
            checksum += self._write(part[:whole].view(np.uint64))
            if whole < len(part):
                checksum += self._write(np.frombuffer(part[whole:].tobytes().ljust(_WORD_BYTES, b"\0"), np.uint64))
        self._index.append(np.array([[self._words, checksum % 2**64]], np.uint64))

    def add_rows(self, rows: Ragged[np.uint64]) -> None:
        """Add each row as a section."""
        ends = (self._words + rows.bounds[1:]).astype(np.uint64)
        self._index.append(np.column_stack((ends, _checksums(rows))))
        self._file.write(rows.values.data)
        self._words += len(rows.values)

    def finish(self) -> None:
        self._file.write(np.concatenate(self._index).tobytes())

    def _write(self, words: U64) -> int:
        self._file.write(words.data)
        self._words += len(words)
        return int(words.sum())


@contextlib.contextmanager
def write_sections(work: WorkFolder, name: str) -> Iterator[SectionWriter]:
    with work.create(name) as file:
        writer = SectionWriter(file, name)
        yield writer
        writer.finish()


def read_sections(work: WorkFolder, file: WorkFile, start: int, stop: int) -> Ragged[np.uint64]:
    """Return some sections as rows of words, or raise `DamagedWorkError`."""
    index = _read_words(work, file, file.words + _INDEX_ENTRY_WORDS * start, _INDEX_ENTRY_WORDS * (stop - start + 1))
    ends, checksums = index[0::2].astype(np.int64), index[3::2]
    if ends[0] < 0 or (np.diff(ends) < 0).any() or ends[-1] > file.words:
        raise _damaged(file)
    rows = Ragged(_read_words(work, file, int(ends[0]), int(ends[-1] - ends[0])), ends - ends[0])
    if not np.array_equal(_checksums(rows), checksums):
        raise _damaged(file)
    return rows


def read_arrays(work: WorkFolder, file: WorkFile, section: int = 0) -> list[U8]:
    """Return the bytes of each array that `SectionWriter.add` put in a section."""
    words = read_sections(work, file, section, section + 1).values
    count = int(words[0])
    arrays, start = [], 1 + count
    for size in words[1 : 1 + count].tolist():
        arrays.append(words[start:].view(np.uint8)[:size])
        start += -(-size // _WORD_BYTES)
    return arrays


def write_arrays(work: WorkFolder, name: str, *arrays: NDArray[Any] | bytes) -> WorkFile:
    """Write a file of one section."""
    with write_sections(work, name) as writer:
        writer.add(*arrays)
    return writer.written


def _read_words(work: WorkFolder, file: WorkFile, start: int, count: int) -> U64:
    if count == 0:
        return np.empty(0, np.uint64)
    try:
        content = work.read(file.name, _WORD_BYTES * start, _WORD_BYTES * count)
    except FileNotFoundError:
        raise _damaged(file) from None
    if len(content) != _WORD_BYTES * count:
        raise _damaged(file)
    return content.view(np.uint64)


def _checksums(rows: Ragged[np.uint64]) -> U64:
    """Sum the words of each row, starting from 1, so that a file that a crash has filled with zeros does not pass."""
    checksums = np.ones(len(rows.bounds) - 1, np.uint64)
    filled = np.flatnonzero(rows.sizes())
    if len(filled):
        checksums[filled] += np.add.reduceat(rows.values, rows.bounds[filled])
    return checksums


def _damaged(file: WorkFile) -> DamagedWorkError:
    return DamagedWorkError("damaged_work", f"The work file {file.name} is missing or damaged.")


def _as_bytes(array: NDArray[Any] | bytes) -> U8:
    if isinstance(array, bytes):
        return np.frombuffer(array, np.uint8)
    return np.ascontiguousarray(array).reshape(-1).view(np.uint8)
