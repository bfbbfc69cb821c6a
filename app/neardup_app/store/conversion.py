"""Raise a collection to format 2, or keep it from getting there.

No data is rewritten. The record names the generation as `converted`, and then each shard moves its state with the first
commit that needs format 2. In that order, release 1 learns why it cannot read a shard, and never takes it for lost.
"""

import asyncio
import logging
from collections.abc import Awaitable, Callable

from neardup.settings.models import CollectionSettings
from neardup_app.errors import Problem
from neardup_app.store import keys
from neardup_app.store.collection_record import CollectionRecord, Generation, settings_of_format_2
from neardup_app.store.recovery import RecordChange
from neardup_app.store.redis.connection import Redis
from neardup_app.store.state import StaleCollection

log = logging.getLogger(__name__)


class Conversion:
    def __init__(
        self,
        redis: Redis,
        update_record: Callable[[str, RecordChange], Awaitable[CollectionRecord | None]],
        keeps_format: bool,
    ) -> None:
        self._redis = redis
        self._update_record = update_record
        self._keeps_format = keeps_format
        self._lock = asyncio.Lock()
        """Shards that ask together take turns, so that only one of them takes itself for the first."""

    def check_settings(self, name: str, settings: CollectionSettings) -> None:
        """Refuse to give a collection its first setting of format 2, if the operator wants format 1 kept."""
        if self._keeps_format and (needed := settings_of_format_2(settings)):
            raise Problem(
                "not_enabled",
                f"The service runs with --keep-format, and {name!r} would need format 2 for: {', '.join(needed)}. "
                "Leave that out, or restart the service without the flag.",
            )

    async def announce(self, name: str, generation: Generation) -> bool:
        """Return whether a shard of a generation may go to format 2. If so, the record now says that."""
        if generation.format == 2:
            return True
        if self._keeps_format:
            return False
        await self.mark(name, generation)
        return True

    async def mark(self, name: str, generation: Generation) -> None:
        """Name a generation as converted in its record. Raise `StaleCollection` if the record no longer has it."""
        is_first = False

        def change(record: CollectionRecord | None) -> CollectionRecord:
            nonlocal is_first
            if record is None or record.deleted or generation.id not in [each.id for each in record.generations]:
                raise StaleCollection
            is_first = generation.id not in record.converted
            return record.model_copy(update={"converted": (*record.converted, generation.id)}) if is_first else record

        async with self._lock:
            await self._update_record(name, change)
        if is_first:
            log.info("the collection %r is now stored in format 2, which release 1 cannot read", name)
        await self._redis.call("HDEL", keys.EXPIRING, generation.id)  # or release 1 would try to sweep it each second
