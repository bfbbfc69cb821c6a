"""Turn what the bulk readers give into rows, and pass those on in full chunks."""

import numpy as np

from neardup.batch.rows import COLUMNS, Rows
from neardup.batch.stages import read
from neardup.files.records.bulk.spans import ID_END, ID_START, TEXT_END, TEXT_START, TextSpans
from neardup.kernels.gathering import gather_spans


class RowBuffer:
    """Stands before a `RowWriter`. Call `flush` before adding to that directly, and at the end."""

    def __init__(self, writer: read.RowWriter) -> None:
        self._writer = writer
        self._waiting: list[Rows] = []
        self._bytes = self._documents = 0

    def add(self, texts: TextSpans, source: int, first_line: int) -> None:
        rows = self._rows_of(texts, source, first_line)
        if self._bytes + len(rows.data) > read.CHUNK_BYTES or self._documents + len(rows) > read.CHUNK_DOCUMENTS:
            *full, rows = Rows.concatenate([*self._waiting, rows]).parts(read.CHUNK_BYTES, read.CHUNK_DOCUMENTS)
            for chunk in full:
                self._writer.add_rows(chunk)
            self._waiting, self._bytes, self._documents = [], 0, 0
        if len(rows):
            self._waiting.append(rows)
            self._bytes += len(rows.data)
            self._documents += len(rows)

    def flush(self) -> None:
        if self._waiting:
            self._writer.add_rows(Rows.concatenate(self._waiting))
            self._waiting, self._bytes, self._documents = [], 0, 0

    def _rows_of(self, texts: TextSpans, source: int, first_line: int) -> Rows:
        values, spans = texts.values, texts.spans
        table = np.zeros(len(spans), COLUMNS)
        table["source"] = source
        table["line"] = np.arange(first_line, first_line + len(spans))
        table["id_bytes"] = spans[:, ID_END] - spans[:, ID_START]
        table["content_bytes"] = spans[:, TEXT_END] - spans[:, TEXT_START]
        if len(texts.unusual):
            is_record = np.ones(len(spans), np.bool_)
            is_record[texts.unusual] = [document is not None for document in texts.parsed]
            rows = texts.unusual[is_record[texts.unusual]]
            checked = [self._writer.check(document) for document in texts.parsed if document is not None]
            table["flags"][rows] = [flags for _, _, _, flags in checked]
            parts = [part for each in checked for part in each[:3]]
            sizes = np.fromiter(map(len, parts), np.int64, len(parts)).reshape(-1, 3)
            table["id_bytes"][rows], table["extras_bytes"][rows], table["content_bytes"][rows] = sizes.T
            # All the bytes of such a row are put after the values, and stand in for its text.
            row_sizes = sizes.sum(axis=1)
            ends = len(values) + np.cumsum(row_sizes)
            spans[rows] = np.column_stack((ends, ends, ends - row_sizes, ends))
            values = np.concatenate((values, np.frombuffer(b"".join(parts), np.uint8)))
            table, spans = table[is_record], spans[is_record]
        table["size"] = table["content_bytes"]
        starts, ends = spans.reshape(-1, 2).T
        return Rows(table, gather_spans(values, starts, ends).values)
