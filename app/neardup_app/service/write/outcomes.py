"""Decide what becomes of each document of a batch, as if they had arrived one after the other."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from neardup.clusters.anchoring import find_anchors
from neardup.clusters.documents import DocumentsInMemory
from neardup.lsh.local_index import LocalIndex
from neardup_app.service.search.answers import Answer, Match, best_first, candidate_cap
from neardup_app.service.write.preparing import WriteBatch
from neardup_app.service.write.submission import Mode, Outcome
from neardup_app.store.records import RecordLayout, StoredRecord, now_ms


@dataclass
class Decision:
    outcomes: list[Outcome] = field(default_factory=list)
    """One for each record of the batch."""
    row_to_store: dict[bytes, int] = field(default_factory=dict)
    """For each id that is to be written, the row of the batch that it ends up with."""


def decide(batch: WriteBatch, existing: dict[bytes, StoredRecord], answers: Sequence[Answer], mode: Mode) -> Decision:
    """Decide each row's outcome.

    `existing` holds the stored records that have the batch's ids. `answers` holds each row's matches among the stored
    documents, and is empty if the mode looks for none.
    """
    decision = Decision()
    now = now_ms()
    current = {document_id: record for document_id, record in existing.items() if record.is_live(now)}
    limit = max(1, mode.limit)
    earlier_rows = _EarlierRows(batch, limit) if answers and len(batch.records) > 1 else None

    for row, record in enumerate(batch.records):
        previous = current.get(record.id)
        outcome = Outcome(record.id, "updated" if previous else "created")
        decision.outcomes.append(outcome)
        if answers:
            # A stored document that an earlier row replaces is no longer a match. That row may be one in its place.
            matches = [match for match in answers[row].matches if match.id not in decision.row_to_store]
            outcome.truncated = answers[row].truncated
            if earlier_rows:
                earlier_matches, truncated = earlier_rows.look_up(row)
                matches += earlier_matches
                outcome.truncated |= truncated
            outcome.matches = best_first(matches, limit)

        if previous and _is_same_document(batch.collection.layout, previous, record):
            outcome.status = "unchanged"
            needs_storing = previous.expires_ms != record.expires_ms  # its lifetime starts again, or ends
        elif mode.skip_duplicates and outcome.matches:
            outcome.status = "skipped"
            needs_storing = False
        else:
            needs_storing = True

        if needs_storing:
            if previous:
                record.first_stored_us = previous.first_stored_us
            current[record.id] = record
            if earlier_rows:
                earlier_rows.add(row, replacing=decision.row_to_store.get(record.id))
            decision.row_to_store[record.id] = row
    return decision


class _EarlierRows:
    """Finds a row's matches among the rows before it that are to be stored."""

    def __init__(self, batch: WriteBatch, limit: int) -> None:
        self._records = batch.records
        self._limit = limit
        self._cap = candidate_cap(limit)
        measure, signed, anchor_columns = batch.collection.measure, batch.signed, 0
        if len(batch.records) > self._cap:
            rows = np.arange(len(batch.records))
            anchors = find_anchors(measure, DocumentsInMemory(measure, signed), len(rows), rows, self._cap)
            signed, anchor_columns = anchors.added_to(signed, rows), anchors.columns
        self._index = LocalIndex(measure, signed, batch.collection.settings.threshold, self._cap, anchor_columns)
        self._shares_a_key = self._index.shares_a_key.tolist()

    def add(self, row: int, replacing: int | None) -> None:
        """`replacing` is the earlier row with the same id, which is no longer to be stored."""
        if replacing is not None and self._shares_a_key[replacing]:
            self._index.remove(replacing)
        if self._shares_a_key[row]:
            self._index.add(np.array([row], np.int64))

    def look_up(self, row: int) -> tuple[list[Match], bool]:
        """Return a row's best matches, and whether it has more candidates than a query's cap."""
        if not self._shares_a_key[row]:
            return [], False
        candidates_before = self._index.candidate_count
        found = self._index.matches(np.array([row], np.int64))
        truncated = bool(self._index.is_crowded[row]) or self._index.candidate_count - candidates_before > self._cap
        if len(found.scores) > self._limit:
            found = found.take(np.lexsort((found.candidates, -found.scores)))
        matches: list[Match] = []
        for other_row, score in zip(found.candidates.tolist(), found.scores.tolist(), strict=True):
            other = self._records[other_row]
            if other.id != self._records[row].id:
                matches.append(Match.of(other, score, keeps_record=True))
                if len(matches) == self._limit:
                    break
        return matches, truncated


def _is_same_document(layout: RecordLayout, old: StoredRecord, new: StoredRecord) -> bool:
    if old.content_length != new.content_length or old.keys != new.keys or old.sketch != new.sketch:
        return False
    if not _is_same_metadata(old.metadata, new.metadata):
        return False
    if old.body == new.body:
        return True
    if not old.body:  # it was stored apart, and has gone since its record was read
        return False
    # Another version of zstd may have packed the same content into other bytes.
    old_content, new_content = layout.contents([old, new])
    return old_content == new_content


def _is_same_metadata(old: bytes, new: bytes) -> bool:
    """Compare two JSON objects, whatever the order of their fields."""
    if old == new:
        return True
    if len(old) != len(new):
        return False
    return json.dumps(json.loads(old), sort_keys=True) == json.dumps(json.loads(new), sort_keys=True)
