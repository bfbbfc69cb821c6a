"""Lua's `unpack` fails at 8,000 values, which neither settings nor documents may be able to reach."""

from tests import corpus
from tests.inprocess import in_event_loop, worker
from tests.servers import RedisServer


@in_event_loop
async def test_more_bands_than_lua_can_unpack(tmp_path):
    with RedisServer(tmp_path) as server:
        async with worker(server.url, max_hashes=8192) as context:
            await context.create(hashes=8100, bands=8100, rows=1)
            await context.store([{"id": "a", "text": corpus.text(1)}])
            assert await context.found([corpus.text(1)]) == [{"a": 1.0}]
            assert await context.faults() == []


@in_event_loop
async def test_band_keys_of_more_documents_than_lua_can_unpack(tmp_path):
    with RedisServer(tmp_path) as server:
        async with worker(server.url) as context:
            await context.create()
            await context.store(corpus.unrelated(8200, words=5))
            (shard,) = (await context.catalog.open("c")).shards
            state = await shard.refresh()
            band_keys, _ = await shard.read_band_keys(state.version, 0, 9000)
            assert band_keys.size == 8200 * shard.keys_per_document
