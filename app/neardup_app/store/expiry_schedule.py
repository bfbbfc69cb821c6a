"""Keep, for each collection that holds a document with a lifetime, a time no later than its first expiry.

So one command tells the janitor which collections to sweep. The schedule goes by name, and therefore holds for both
generations of a rebuild. It is in another cluster slot than the shards, and cannot change in the same step as they do:

- A writer advances the time before its commit, so that a crash after the commit leaves the document scheduled.
- A sweep in between may put the time back again. So the writer advances it after the commit too, and whoever puts a
  time back reads the shards once more afterwards. One of the two sees what the other did.
- The shards hold the truth, and `Patrol` restores whatever the schedule lacks of it.
"""

from collections import deque

from neardup_app.errors import Problem
from neardup_app.store import keys
from neardup_app.store.collection_record import CollectionRecord
from neardup_app.store.compatibility import decode_record
from neardup_app.store.keys import ShardKeys
from neardup_app.store.redis import scripts
from neardup_app.store.redis.connection import Redis
from neardup_app.threads import gather_all

_SCHEDULE_EXPIRY = scripts.load("schedule_expiry", "allow-oom")

SHARDS_PER_STEP = 8
_SHARDS_PER_HURRIED_STEP = 500
_RECORDS_PER_SCAN = 100


async def advance(redis: Redis, name: str, expires_ms: int) -> None:
    """Make sure that a collection is swept at `expires_ms` or before. If that is so already, nothing is written."""
    await redis.run(_SCHEDULE_EXPIRY, [keys.EXPIRY_SCHEDULE], (name, "advance", expires_ms))


async def due_names(redis: Redis, now_ms: int) -> list[str]:
    return [name.decode() for name in await redis.call("ZRANGEBYSCORE", keys.EXPIRY_SCHEDULE, 0, now_ms)]


async def all_names(redis: Redis) -> list[str]:
    return [name.decode() for name in await redis.call("ZRANGE", keys.EXPIRY_SCHEDULE, 0, -1)]


async def reschedule(redis: Redis, name: str) -> None:
    """Set a collection's time to its first expiry, or take it off the schedule if it has none or is gone."""
    expires_ms = await _first_expiry_by_name(redis, name)
    change = ("remove",) if expires_ms is None else ("move", expires_ms)
    await redis.run(_SCHEDULE_EXPIRY, [keys.EXPIRY_SCHEDULE], (name, *change))

    latest_ms = await _first_expiry_by_name(redis, name)
    if latest_ms is not None and latest_ms != expires_ms:
        await advance(redis, name, latest_ms)


class Patrol:
    """Goes round all collections, a few shards at a step, and schedules the expiries that are not scheduled.

    Those were written by release 1, which knows no schedule, or their place in it was lost in a failover. A patrol
    hurries through its first round, and writes nothing while the schedule is right.
    """

    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._cursor = 0
        self._is_hurried = True
        self._has_scanned_all = False
        self._unvisited: deque[tuple[str, str]] = deque()
        """The shards that the scan has found and no step has visited, each as its collection's name and its tag."""

    def start_over(self) -> None:
        """Begin a new round, and hurry through it."""
        self._cursor = 0
        self._is_hurried = True
        self._has_scanned_all = False
        self._unvisited.clear()

    async def step(self) -> None:
        """Visit the next few shards. One that cannot be read now has to wait for the next round."""
        most = _SHARDS_PER_HURRIED_STEP if self._is_hurried else SHARDS_PER_STEP
        while len(self._unvisited) < most and not self._has_scanned_all:
            await self._scan()
        shards = [self._unvisited.popleft() for _ in range(min(most, len(self._unvisited)))]
        if self._has_scanned_all and not self._unvisited:
            self._has_scanned_all = False
            self._is_hurried = False
        await gather_all(self._visit(name, tag) for name, tag in shards)

    async def _scan(self) -> None:
        cursor, items = await self._redis.call("HSCAN", keys.COLLECTIONS, self._cursor, "COUNT", _RECORDS_PER_SCAN)
        self._cursor = int(cursor)
        self._has_scanned_all = self._cursor == 0
        # The cluster's client has already paired the fields with their values.
        pairs = items.items() if isinstance(items, dict) else zip(items[0::2], items[1::2], strict=True)
        for field, stored in pairs:
            name = field.decode()
            try:
                record = decode_record(name, stored)
            except Problem:
                continue  # a later release's collection is not this one's to sweep
            self._unvisited.extend((name, tag) for tag in _live_tags(record))

    async def _visit(self, name: str, tag: str) -> None:
        expires_ms = await _first_expiry(self._redis, tag)
        if expires_ms is None:
            return
        scheduled_ms = await self._redis.call("ZSCORE", keys.EXPIRY_SCHEDULE, name)
        if scheduled_ms is None or float(scheduled_ms) > expires_ms:
            await advance(self._redis, name, expires_ms)


async def _first_expiry_by_name(redis: Redis, name: str) -> int | None:
    """Read the record anew, since a generation that a rebuild has replaced looks as if nothing in it expired."""
    stored = await redis.call("HGET", keys.COLLECTIONS, name)
    tags = _live_tags(decode_record(name, stored)) if stored else []
    expiries = await gather_all(_first_expiry(redis, tag) for tag in tags)
    return min((expires_ms for expires_ms in expiries if expires_ms is not None), default=None)


async def _first_expiry(redis: Redis, tag: str) -> int | None:
    reply = await redis.call("ZRANGE", ShardKeys.of(tag).expiry, 0, 0, "WITHSCORES")
    return int(float(reply[1])) if reply else None


def _live_tags(record: CollectionRecord) -> list[str]:
    return [] if record.deleted else record.current.tags
