"""Draw a random sample of a collection's stored contents."""

import math
import random

from neardup.errors import InputError
from neardup.measures.jaccard import ShingleMeasure
from neardup.measures.protocol import Measure
from neardup_app.store.collection import Collection
from neardup_app.store.records import StoredRecord, live_records
from neardup_app.store.shard import BLOCK_SIZE, Shard
from neardup_app.threads import in_thread

MAX_SAMPLE_BYTES = 32 << 20
_MAX_DRAWS = 200_000


async def sample_contents(collection: Collection, size: int) -> list[bytes]:
    """Return about `size` contents, or all in a small collection. An unchanged collection gives the same again."""
    return await in_thread(collection.contents, await sample_records(collection, size))


async def sample_records(collection: Collection, size: int) -> list[StoredRecord]:
    """Return the records of those contents, with their bodies."""
    require_stored_content(collection)
    generator = random.Random(0)
    records = []
    for shard in collection.shards:
        drawn = await _draw(shard, math.ceil(size / len(collection.shards)), generator)
        bytes_left = MAX_SAMPLE_BYTES // len(collection.shards)
        chosen = []
        for record in live_records(drawn):
            if bytes_left <= 0:
                break
            chosen.append(record)
            bytes_left -= record.content_length
        records += await shard.with_bodies(chosen)
    return records


def require_stored_content(collection: Collection, subject: str = "This") -> None:
    if not collection.layout.stores_content:
        detail = f"{subject} needs the documents' text, which {collection.name!r} does not keep."
        raise InputError("text_not_stored", f"{detail} Import them into a collection with `store_text`.")


def require_shingles(measure: Measure) -> ShingleMeasure:
    if not isinstance(measure, ShingleMeasure):
        if measure.reads_metadata:
            raise InputError("wrong_unit", "This needs the shingles of whole texts, so it does not go with `fields`.")
        raise InputError("wrong_unit", f"This needs shingles, which the unit {measure.unit!r} does not have.")
    return measure


async def _draw(shard: Shard, size: int, generator: random.Random) -> list[StoredRecord]:
    """Draw document numbers from the blocks in use: more than `size`, to make up for those that were deleted."""
    document_count = (await shard.refresh()).documents
    blocks = await shard.blocks()
    slot_count = BLOCK_SIZE * len(blocks)
    draws = min(slot_count * size // max(1, document_count), slot_count, _MAX_DRAWS)
    numbers = [blocks[slot // BLOCK_SIZE][slot % BLOCK_SIZE] for slot in generator.sample(range(slot_count), draws)]
    records = []
    for start in range(0, len(numbers), BLOCK_SIZE):
        records += await shard.fetch_by_number(numbers[start : start + BLOCK_SIZE])
    return records
