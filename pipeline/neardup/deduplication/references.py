"""Refuse references that hold nothing to compare with, since the call would pass for one that found no match."""

import numpy as np

from neardup.batch.rows import FAULTY
from neardup.batch.stages.read import Chunk
from neardup.batch.tasks import Scheduler
from neardup.documents import blank_document_error
from neardup.errors import InputError


def require_references(scheduler: Scheduler, chunks: list[Chunk]) -> None:
    """Raise `InputError` if there are references, but all are blank or unreadable."""
    signer, first_fault = scheduler.signer, None
    for chunk in chunks:
        rows = chunk.load(scheduler.work)
        is_faulty = rows.table["flags"] & FAULTY != 0
        for part in signer.in_parts(rows.take(np.flatnonzero(~is_faulty))):
            if len(signer.measure.features(part.contents()).values):
                return
        if first_fault is None and is_faulty.any():
            row = int(is_faulty.argmax())
            first_fault = chunk.first_position + row, rows.extras()[row].fault
    if chunks:
        blank = blank_document_error()
        index, fault = first_fault or (0, None)
        code, detail = fault or (blank.code, blank.detail)
        raise InputError(code, f"Nothing in `against` could be read. At {index}: {detail}")
