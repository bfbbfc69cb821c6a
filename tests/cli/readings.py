"""Read files as `dedupe` does, and as the ordinary reader alone would, so that the two can be compared."""

import contextlib
from argparse import Namespace

from neardup.batch.rows import Rows
from neardup.batch.stages.read import ReadPiece, chunks_by_piece
from neardup_app.cli.commands.dedupe import bulk_reading, pieces, writing
from neardup_app.cli.commands.dedupe.sources import Source
from neardup_app.cli.inputs import Input
from tests.batch.engines import scheduler

FLAGS = {"format": "auto", "charset": None, "id_field": None, "text_field": [], "output": None}
FLAGS |= {"html": "main", "attachments": False, "ocr": False}


def read_rows(paths, settings=None, **flags):
    """Return the table and the bytes of all the rows, and the sizes of their chunks."""
    inputs = [Input.at(str(path)) for path in paths]
    sources = [
        Source(number, Input(given.path, has_records=True), False, given.size, given.version())
        for number, given in enumerate(inputs)
    ]
    running = scheduler(**settings or {})
    reads = running.results([ReadPiece(piece) for piece in pieces.pieces_of(sources, Namespace(**FLAGS | flags))])
    chunks = [chunk.load(running.work) for own in chunks_by_piece(reads) for chunk in own]
    rows = Rows.concatenate(chunks)
    listed = zip(rows.table.tolist(), rows.places(), rows.extras(), rows.contents(), strict=True)
    # The size of the extras depends on which strings `marshal` finds to be shared.
    return [(row[:7], row[8], *rest) for row, *rest in listed], [len(chunk) for chunk in chunks]


@contextlib.contextmanager
def only_ordinary(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(bulk_reading.BulkReader, "read", lambda *arguments, **options: False)
        patch.setattr(writing.WriteKept, "_write_in_bulk", lambda *arguments: False)
        patch.setattr(pieces, "parts_of", lambda *arguments: [])
        yield
