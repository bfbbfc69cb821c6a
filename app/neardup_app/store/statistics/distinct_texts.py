"""How many different contents were offered to a collection, as a HyperLogLog of their digests."""

from neardup.kernels.arrays import U64, split_rows
from neardup_app.store.collection import Collection
from neardup_app.store.redis import scripts
from neardup_app.store.redis.edits import MAX_ARGUMENTS


async def add_offered(collection: Collection, digests: U64) -> None:
    keys = collection.shards[0].keys
    for start in range(0, len(digests), MAX_ARGUMENTS):
        members = split_rows(digests[start : start + MAX_ARGUMENTS])
        await collection.redis.run(scripts.ADD_OFFERED, (keys.pages, keys.offered), members)


async def count_offered(collection: Collection) -> int:
    return int(await collection.redis.call("PFCOUNT", collection.shards[0].keys.offered))


async def copy_offered(source: Collection, target: Collection) -> None:
    if registers := await source.redis.call("GET", source.shards[0].keys.offered):
        await target.redis.call("SET", target.shards[0].keys.offered, registers)
