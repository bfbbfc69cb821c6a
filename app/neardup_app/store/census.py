"""Survey all collection records for the janitor, and decode only those that have changed since the last time."""

from typing import NamedTuple

from neardup_app.errors import Problem
from neardup_app.store import keys
from neardup_app.store.compatibility import decode_record
from neardup_app.store.redis.connection import Redis
from neardup_app.store.redis.scanning import scan_hash


class RecordSummary(NamedTuple):
    stored_hash: int
    generation_ids: tuple[str, ...]
    """The current generation, and then the target of any rebuild."""
    rebuild: bool
    deleted: bool
    created_at: float


class Census:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._summaries: dict[str, RecordSummary] = {}

    async def take(self) -> tuple[dict[str, RecordSummary], list[bytes]]:
        """Return a summary of each record that this release can read, by name, and the stored bytes of the others."""
        summaries = {}
        unreadable_records = []
        async for items in scan_hash(self._redis, keys.COLLECTIONS):
            for field, stored in items.items():
                name = field.decode(errors="replace")
                try:
                    summaries[name] = self._summarise(name, stored)
                except Problem:
                    unreadable_records.append(stored)
        self._summaries = summaries
        return summaries, unreadable_records

    def _summarise(self, name: str, stored: bytes) -> RecordSummary:
        known = self._summaries.get(name)
        if known and known.stored_hash == hash(stored):
            return known
        record = decode_record(name, stored)
        generation_ids = tuple(generation.id for generation in record.generations)
        is_rebuilding = record.rebuild is not None
        return RecordSummary(hash(stored), generation_ids, is_rebuilding, record.deleted, record.created_at)
