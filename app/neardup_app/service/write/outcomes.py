"""What becomes of each document of a batch, as if they had arrived one after the other."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from neardup.lsh.local_index import LocalIndex
from neardup_app.errors import Refusal
from neardup_app.service.context import now_ms
from neardup_app.service.search.matching import Answer, Match, best_first
from neardup_app.service.write.preparing import Batch
from neardup_app.store.records import RecordLayout, StoredRecord

Status = Literal["created", "updated", "unchanged", "skipped", "error"]


class Mode(NamedTuple):
    skip_duplicates: bool = False
    limit: int = 0
    """How many matches to report for each document."""

    @property
    def looks_for_matches(self) -> bool:
        return self.skip_duplicates or self.limit > 0


@dataclass(slots=True)
class Outcome:
    id: bytes | None
    status: Status
    matches: Sequence[Match] = ()
    truncated: bool = False
    error: Refusal | None = None


@dataclass
class Decision:
    outcomes: list[Outcome] = field(default_factory=list)
    """One for each record of the batch."""
    stored: dict[bytes, int] = field(default_factory=dict)
    """For each id that is written, the row of the batch that it ends up with."""


def decide(batch: Batch, existing: dict[bytes, StoredRecord], answers: Sequence[Answer], mode: Mode) -> Decision:
    """`existing` holds the stored records with the batch's ids, `answers` each row's matches among all stored."""
    decision, now = Decision(), now_ms()
    current = {key: record for key, record in existing.items() if record.is_live(now)}
    earlier = _Earlier(batch, decision.stored) if answers and len(batch.records) > 1 else None
    for row, record in enumerate(batch.records):
        previous = current.get(record.id)
        outcome = Outcome(record.id, "updated" if previous else "created")
        decision.outcomes.append(outcome)
        if answers:
            matches = [match for match in answers[row].matches if match.id not in decision.stored]
            matches += earlier.matches(row, max(1, mode.limit)) if earlier else ()
            outcome.matches, outcome.truncated = best_first(matches, max(1, mode.limit)), answers[row].truncated
        if previous and _is_same(batch.collection.layout, previous, record):
            outcome.status = "unchanged"
            if not previous.expires_ms and not record.expires_ms:
                continue
        elif mode.skip_duplicates and outcome.matches:
            outcome.status = "skipped"
            continue
        if previous:
            record.first_stored_us = previous.first_stored_us
        current[record.id], decision.stored[record.id] = record, row
        if earlier:
            earlier.add(row)
    return decision


class _Earlier:
    """The rows of a batch that have been accepted so far."""

    def __init__(self, batch: Batch, stored: dict[bytes, int]) -> None:
        self._records, self._stored = batch.records, stored
        self._index = LocalIndex(batch.collection.recipe, batch.signed, batch.collection.settings.threshold)
        self._contested = self._index.contested.tolist()

    def add(self, row: int) -> None:
        if self._contested[row]:
            self._index.add(row)

    def matches(self, row: int, limit: int) -> list[Match]:
        if not self._contested[row]:
            return []
        others, scores = self._index.matches(row)
        order = np.lexsort((others, -scores)) if len(others) > limit else slice(None)
        found: list[Match] = []
        for other, score in zip(others[order].tolist(), scores[order].tolist(), strict=True):
            record = self._records[other]
            if self._stored[record.id] == other and record.id != self._records[row].id:
                found.append(Match.of(record, score))
                if len(found) == limit:
                    break
        return found


def _is_same(layout: RecordLayout, old: StoredRecord, new: StoredRecord) -> bool:
    if (old.content_length, old.keys, old.sketch, len(old.metadata)) != (
        new.content_length,
        new.keys,
        new.sketch,
        len(new.metadata),
    ):
        return False
    if old.metadata != new.metadata and _sorted(old.metadata) != _sorted(new.metadata):
        return False
    # Another version of zstd may have packed the same text into other bytes.
    return old.body == new.body or (bool(old.body) and len(set(layout.contents([old, new]))) == 1)


def _sorted(metadata: bytes) -> str:
    return json.dumps(json.loads(metadata), sort_keys=True)
