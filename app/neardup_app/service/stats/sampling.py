"""A random sample of a collection's stored contents."""

import math
import random

from neardup.errors import InputError
from neardup_app.service.context import now_ms
from neardup_app.store.collection import Collection
from neardup_app.store.records import StoredRecord
from neardup_app.store.shard import BLOCK, Shard
from neardup_app.threads import HEAVY, offload

MAX_BYTES = 32 << 20
_MAX_DRAWS = 200_000


async def sample_contents(collection: Collection, size: int) -> list[bytes]:
    """All of them in a small collection. The draw is seeded, so that an unchanged collection gives the same."""
    require_text(collection)
    rng, records = random.Random(0), []
    for shard in collection.shards:
        room, chosen = MAX_BYTES // len(collection.shards), []
        for record in await _draw(shard, math.ceil(size / len(collection.shards)), rng):
            if room > 0 and record.is_live(now_ms()):
                chosen.append(record)
                room -= record.content_length
        records += await shard.with_bodies(chosen)
    return await offload(HEAVY, collection.layout.contents, records)


def require_text(collection: Collection) -> None:
    if not collection.layout.stores_content:
        detail = f"This needs the documents' text, which {collection.name!r} does not keep."
        raise InputError("text_not_stored", f"{detail} Import them into a collection with `store_text`.")


async def _draw(shard: Shard, size: int, rng: random.Random) -> list[StoredRecord]:
    documents, blocks = (await shard.refresh()).documents, await shard.blocks()
    slots = BLOCK * len(blocks)
    places = rng.sample(range(slots), min(slots, _MAX_DRAWS, slots * size // max(1, documents)))
    numbers = [blocks[place // BLOCK][place % BLOCK] for place in places]
    return [record for at in range(0, len(numbers), BLOCK) for record in await shard.fetch(numbers[at : at + BLOCK])]
