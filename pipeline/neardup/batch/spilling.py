"""Hold the documents of one batch for clustering: in memory if they fit, and otherwise in temporary files."""

from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise
from typing import IO

import numpy as np
from numpy.typing import NDArray

from neardup.batch.partitions import hash_keys
from neardup.batch.request import Signer
from neardup.batch.rows import COLUMNS, Rows, bounds_of_rows, cut
from neardup.batch.tasks import report_share
from neardup.clusters.anchoring import Anchors
from neardup.clusters.documents import Block, DocumentsInMemory, identities_of
from neardup.clusters.shared_shingles import FeatureParts
from neardup.errors import InputError
from neardup.kernels import hashset
from neardup.kernels.arrays import U64, Flags, Floats, Ints, Item, Ragged, Sets
from neardup.kernels.jit import kernel
from neardup.lsh.banding import Signed
from neardup.lsh.local_index import ANCHOR_CAP
from neardup.lsh.scoring import similarities
from neardup.measures.protocol import Pairs

BYTES_PER_DOCUMENT = 270
"""What stays in memory of each document of a batch that is spilled, with the arrays of its anchors and clustering."""
_LEAST_SHARE_OF_BLOCK = 1 / 64
_KEYS_AT_ONCE = 1 << 19
_SHARE_OF_FEATURES = 1 / 4
"""While shingles are counted, a part of the documents may take so much of a block's memory, and the counts the rest."""
_FEATURE_BYTES_AT_ONCE = 4 << 20


class BatchInMemory(DocumentsInMemory):
    def __init__(self, signer: Signer, rows: Rows) -> None:
        super().__init__(signer.measure, signer.sign_all(rows))
        self._rows = rows
        self.table = rows.table

    def load(self, rows: Ints) -> Rows:
        return self._rows.take(rows)


class SpilledBatch:
    """Loads a block of documents at a time, with the earlier ones that the block would be compared with.

    The result is that of `BatchInMemory`. Each block reads the keys of all earlier ones, so time grows with the square
    of the number of blocks.
    """

    def __init__(
        self, signer: Signer, parts: Iterable[Rows], count: int, memory: int, new_file: Callable[[], IO[bytes]]
    ) -> None:
        """`parts` have at most `count` rows. A block may use `memory`. `new_file` opens an empty file."""
        self._signer = signer
        self._memory = memory * 3 // 4  # the caller still holds one block while the next is loaded
        self.spare_memory = int((1 - _SHARE_OF_FEATURES) * self._memory)
        self._new_file = new_file
        self._data_file, self._keys_file, self._columns_file = new_file(), new_file(), new_file()
        self._part_bounds = [0]
        """The file of columns has the keys of one part after another, and within a part column by column."""
        table, identities, weights = np.empty(count, COLUMNS), np.empty(count, np.uint64), np.empty(count, np.int64)
        start = 0
        for rows in parts:
            for part in signer.in_parts(rows):
                signed, stop = signer.sign(part), start + len(part)
                table[start:stop] = part.table
                identities[start:stop], weights[start:stop] = identities_of(signed), signer.weights(part, signed)
                self._data_file.write(part.data.data)
                self._columns_file.write(signed.keys.T.tobytes())
                self._part_bounds.append(stop)
                start = stop
        self.table, self.identities, self._weights = table[:start], identities[:start], weights[:start]
        self._bounds = bounds_of_rows(self.table)

    def load(self, rows: Ints) -> Rows:
        distinct, places = np.unique(rows, return_inverse=True)
        # Neighbours in the file are read at once.
        firsts = np.flatnonzero(np.diff(distinct, prepend=-2) != 1)
        lasts = np.flatnonzero(np.diff(distinct, append=-2) != 1)
        starts, ends = self._bounds[distinct[firsts]], self._bounds[distinct[lasts] + 1]
        data = bytearray()
        for start, end in zip(starts.tolist(), ends.tolist(), strict=True):
            self._data_file.seek(start)
            data += self._data_file.read(end - start)
        return Rows(self.table[distinct], np.frombuffer(data, np.uint8)).take(places)

    def similarities(self, pairs: Pairs) -> Floats:
        scores = np.empty(len(pairs.queries))
        for start, stop in cut(self._weights[pairs.queries] + self._weights[pairs.candidates], self._memory):
            rows, places = np.unique([side[start:stop] for side in pairs], return_inverse=True)
            signed = self._sign(rows)
            scores[start:stop] = similarities(self._signer.measure, signed, signed, Pairs(*places.reshape(2, -1)))
        return scores

    def key_columns(self, rows: Ints) -> Iterator[U64]:
        key_count = self._signer.key_count
        keys = np.empty(len(self.table), np.uint64)
        for column in range(key_count):
            for start, stop in pairwise(self._part_bounds):
                self._columns_file.seek(keys.itemsize * (start * key_count + column * (stop - start)))
                keys[start:stop] = _read(self._columns_file, stop - start, np.uint64)
            yield keys[rows]

    def features(self, rows: Ints) -> FeatureParts | None:
        """Compute the features once, and keep them in a file."""
        if not self._signer.has_contents:
            return None
        file, size = self._new_file(), 0
        parts = cut(self._weights[rows], min(_FEATURE_BYTES_AT_ONCE, int(_SHARE_OF_FEATURES * self._memory)))
        for start, stop in parts:
            report_share(0)  # no progress, but a chance to give up
            values, bounds = self._signer.measure.features(self.load(rows[start:stop]).contents())
            file.write(bounds.data)
            file.write(values.data)
            size += len(values)

        def read() -> Iterator[tuple[Ints, Sets]]:
            file.seek(0)
            for start, stop in parts:
                report_share(0)
                bounds = _read(file, stop - start + 1, np.int64)
                yield rows[start:stop], Ragged(_read(file, bounds[-1], np.uint64), bounds)

        return FeatureParts(read, size)

    def blocks(self, rows: Ints, is_indexed: Flags, bucket_cap: int, anchors: Anchors) -> Iterator[Block]:
        caps = np.repeat([bucket_cap, ANCHOR_CAP], [self._signer.key_count, anchors.columns])
        indexed = np.empty(0, np.int64)  # the rows whose keys are in the file, in order
        ends = np.cumsum(self._weights[rows])
        start, room = 0, self._memory // 2
        while start < len(rows):
            before = ends[start - 1] if start else 0
            stop = max(start + 1, int(np.searchsorted(ends, before + room, "right")))
            new = rows[start:stop]
            signed = anchors.added_to(self._sign(new), new)
            hashes = hash_keys(signed.keys, np.arange(len(new)))
            carried = indexed[self._sharing_a_bucket(hashes, len(indexed), caps)]
            weight = self._weights[carried].sum() + ends[stop - 1] - before
            if weight > self._memory and len(carried):
                room //= 2
                if room < _LEAST_SHARE_OF_BLOCK * self._memory:
                    raise too_little_memory(int(self._weights.sum()))
                continue
            signed = Signed.concatenate([anchors.added_to(self._sign(carried), carried), signed])
            yield Block(np.concatenate((carried, new)), signed, len(carried))

            self._keys_file.seek(len(indexed) * hashes[0].nbytes)
            self._keys_file.write(hashes[is_indexed[new]].tobytes())
            indexed = np.concatenate((indexed, new[is_indexed[new]]))
            start = stop
            if weight < self._memory // 2:
                room = min(2 * room, self._memory // 2)

    def _sign(self, rows: Ints) -> Signed:
        return self._signer.sign_all(self.load(rows))

    def _sharing_a_bucket(self, hashes: U64, indexed_count: int, caps: Ints) -> Flags:
        """Flag the indexed documents among the newest in some bucket of a block: one more than its cap, to show it."""
        table, places_left = _open_buckets(hashes, caps + 1)
        is_needed = np.zeros(indexed_count, np.bool_)
        key_count = hashes.shape[1]
        at_once = max(1, _KEYS_AT_ONCE // key_count)
        for stop in range(indexed_count, 0, -at_once):
            start = max(0, stop - at_once)
            self._keys_file.seek(start * hashes[0].nbytes)
            earlier = np.frombuffer(self._keys_file.read((stop - start) * hashes[0].nbytes), np.uint64)
            _take_places(earlier.reshape(-1, key_count), table, places_left, is_needed[start:stop])
        return is_needed


def too_little_memory(needed_bytes: int) -> InputError:
    return InputError(
        "too_little_memory",
        "So many documents are connected, as copies or by shared index keys, that they cannot be compared within the"
        f" memory bound. Allow {(needed_bytes >> 20) + 1:,} MiB more. If they are not copies, a higher threshold or"
        " ignoring their boilerplate may part them.",
    )


def _read(file: IO[bytes], count: int, kind: type[Item]) -> NDArray[Item]:
    """Read an array that is writable, because numba would compile each kernel a second time for a read-only one."""
    return np.frombuffer(bytearray(file.read(count * np.dtype(kind).itemsize)), kind)


@kernel
def _open_buckets(hashes: U64, places: Ints) -> tuple[U64, NDArray[np.int16]]:
    """Return a `hashset` table of the keys, and for each of its slots how many documents may still be taken.

    `places` has that number for each column.
    """
    table = np.zeros(hashset.table_size(hashes.size), np.uint64)
    places_left = np.zeros(len(table), np.int16)
    for row in range(len(hashes)):
        for column, value in enumerate(hashes[row]):
            hashset.add(table, value)
            places_left[hashset.slot_of(table, value)] = places[column]
    return table, places_left


@kernel
def _take_places(hashes: U64, table: U64, places_left: NDArray[np.int16], is_needed: Flags) -> None:
    for row in range(len(hashes) - 1, -1, -1):
        for value in hashes[row]:
            slot = hashset.slot_of(table, value)
            if places_left[slot] > 0:
                places_left[slot] -= 1
                is_needed[row] = True
