"""Read a large hash in pieces, so that neither Redis nor the event loop is held up."""

from collections.abc import AsyncIterator

from neardup_app.store.redis.connection import Redis

_FIELDS_AT_ONCE = 200


async def scan_hash(redis: Redis, hash_key: bytes) -> AsyncIterator[dict[bytes, bytes]]:
    """Yield fields with their values. Each field that exists throughout comes at least once."""
    cursor = 0
    while True:
        next_cursor, items = await redis.call("HSCAN", hash_key, cursor, "COUNT", _FIELDS_AT_ONCE)
        # The cluster's client has already paired them.
        yield items if isinstance(items, dict) else dict(zip(items[0::2], items[1::2], strict=True))
        cursor = int(next_cursor)
        if not cursor:
            return
