"""Feed a collection to the batch engine: first the index keys of all its documents, then those that share one, whole.

Until a row is completed, its stored keys stand in for its content. Its `source` is its shard, and its `line` its
document number.
"""

import json
from collections.abc import AsyncIterator, Callable, Sequence

import numpy as np

from neardup.batch.request import Signer
from neardup.batch.rows import COLUMNS, OWN_ARRIVAL, Extras, Rows, Table, cut
from neardup.batch.stages import read
from neardup.batch.stages.read import Chunk, RowWriter
from neardup.batch.tasks import report_share
from neardup.batch.work.folders import WorkFolder
from neardup.kernels.arrays import Ints, stack_rows
from neardup.lsh.banding import Signed
from neardup.metadata.ordering import sort_key
from neardup.metadata.where import Where
from neardup_app.service.jobs.job_thread import JobThread
from neardup_app.service.jobs.selection import Selected, scan_selected
from neardup_app.store.collection import Collection
from neardup_app.store.records import KEY_BYTES, StoredRecord, live_records, unpack_keys
from neardup_app.store.shard import Shard, split_by_size

_RECORDS_AT_ONCE = 1000
_EXTRAS_BYTES = 40
"""About what packing adds to a row's extras."""


class CollectionPiece:
    """The live documents of a collection, or those of them that pass a `where`."""

    is_reference = False

    def __init__(self, collection: Collection, thread: JobThread, documents: int, where: Where | None) -> None:
        self._collection = collection
        self._where = where
        self._thread = thread
        self.size = documents

    def read(self, writer: RowWriter) -> None:
        scan = scan_selected(self._collection, self._where)
        done = 0
        while scanned := self._thread.wait_for(_next_of(scan)):
            shard, records, examined = scanned
            _note_fields(records, writer)
            rows = self._rows(shard, records)
            # A chunk is completed at once, so it is cut by the size that it will have then.
            for start, stop in cut(rows.table["size"], read.CHUNK_BYTES):
                writer.add_rows(rows.slice(start, stop))
            done += examined
            report_share(min(1, done / max(1, self.size)))

    def _rows(self, shard: Shard, records: list[StoredRecord]) -> Rows:
        layout = self._collection.layout
        key_bytes = KEY_BYTES * layout.key_count
        table = np.zeros(len(records), COLUMNS)
        table["flags"] = OWN_ARRIVAL
        table["arrival"] = [record.first_stored_us for record in records]
        table["source"] = self._collection.shards.index(shard)
        table["line"] = [record.number for record in records]
        table["content_bytes"] = key_bytes
        table["size"] = [len(record.id) + layout.stores_content * record.content_length for record in records]
        table["size"] += key_bytes + layout.sketch_bytes + _EXTRAS_BYTES
        return Rows(table, np.frombuffer(b"".join([record.keys for record in records]), np.uint8))


class StoredSigner(Signer):
    """Takes keys and sketches from the stored records, and computes only features and facts."""

    def __init__(
        self, collection: Collection, thread: JobThread, keep_field: str | None, check_in: Callable[[], None]
    ) -> None:
        """`check_in` is called between steps of work, and may give the job up by raising."""
        super().__init__(collection.settings, collection.boilerplate)
        self.has_contents = collection.layout.stores_content
        self._collection = collection
        self._thread = thread
        self._keep_field = keep_field
        self._check_in = check_in
        self._ranks = np.empty(0, np.uint32)

    def rank_arrivals(self, work: WorkFolder, chunks: Sequence[Chunk]) -> None:
        """Give each document an arrival of its own. Two workers may have stored theirs in the same microsecond."""
        arrivals = np.empty(sum(chunk.documents for chunk in chunks), np.int64)
        for chunk in chunks:
            arrivals[chunk.first_position :][: chunk.documents] = chunk.table(work)["arrival"]
        order = np.argsort(arrivals, kind="stable")
        del arrivals
        self._ranks = np.empty(len(order), np.uint32)
        self._ranks[order] = np.arange(len(order), dtype=np.uint32)

    def sign_as_read(self, rows: Rows) -> Signed:
        keys = unpack_keys(rows.data.tobytes()).reshape(-1, self.key_count)
        return Signed(keys, np.empty((len(rows), 0), np.uint8), None)

    def complete(self, rows: Rows) -> Rows:
        """Fetch the rows of one chunk again, and leave out those that were deleted or replaced, or have expired."""
        parts = []
        for start in range(0, len(rows), _RECORDS_AT_ONCE):
            table = rows.table[start : start + _RECORDS_AT_ONCE]
            shard = self._collection.shards[table["source"][0]]  # a chunk is of one shard, in the order of the numbers
            records = self._thread.wait_for(_fetch_whole(shard, table["line"].tolist()))
            parts.append(self._whole_rows(table[np.isin(table["line"], [each.number for each in records])], records))
        return Rows.concatenate(parts)

    def sign(self, rows: Rows) -> Signed:
        self._check_in()
        extras = rows.extras()
        key_bytes = KEY_BYTES * self.key_count
        hashes = stack_rows([each.hashes for each in extras], key_bytes + self.measure.sketch_bytes)
        keys = unpack_keys(hashes[:, :key_bytes].tobytes()).reshape(-1, self.key_count)
        contents = rows.contents() if self.has_contents else None
        features = None if contents is None else self.measure.features(contents)
        facts = self.rules.facts([each.labels for each in extras], contents) if self.rules else None
        return Signed(keys, hashes[:, key_bytes:].copy(), features, facts)

    def weights(self, rows: Rows, signed: Signed) -> Ints:
        """Count on a word for every three bytes while a text is unread, or batches of prose would spill needlessly."""
        weights = super().weights(rows, signed)
        settings = self._collection.settings
        has_long_units = self.measure.unit in ("word", "token") and not settings.symbols and not settings.fields
        if signed.features is None and self.has_contents and has_long_units:
            weights -= 2 * 8 * (2 * rows.table["size"].astype(np.int64) // 3)
        return weights

    def _whole_rows(self, table: Table, records: list[StoredRecord]) -> Rows:
        collection, field = self._collection, self._keep_field
        contents = collection.layout.contents(records) if self.has_contents else [b""] * len(records)
        extras = []
        for record, labels in zip(records, collection.stored_labels(records), strict=True):
            key = sort_key(json.loads(record.metadata or b"{}"), field) if field else b""
            extras.append(Extras(labels, key, hashes=record.keys + record.sketch).pack())
        ids = [record.id for record in records]
        table["arrival"] = self._ranks[table["position"]]
        table["size"] = [record.content_length for record in records]
        for column, values in (("id_bytes", ids), ("extras_bytes", extras), ("content_bytes", contents)):
            table[column] = list(map(len, values))
        data = b"".join([value for row in zip(ids, extras, contents, strict=True) for value in row])
        return Rows(table, np.frombuffer(data, np.uint8))


def _note_fields(records: list[StoredRecord], writer: RowWriter) -> None:
    if not writer.has_unseen_fields:
        return
    for stored in dict.fromkeys(record.metadata for record in records):
        writer.note_fields(json.loads(stored or b"{}"))
        if not writer.has_unseen_fields:
            return


async def _next_of(scan: AsyncIterator[Selected]) -> Selected | None:
    return await anext(scan, None)


async def _fetch_whole(shard: Shard, numbers: list[int]) -> list[StoredRecord]:
    records = []
    for part in split_by_size(live_records(await shard.fetch_by_number(numbers))):
        records += await shard.with_bodies(part)
    return records
