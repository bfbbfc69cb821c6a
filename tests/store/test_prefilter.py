"""The Bloom prefilter spares reads, stays within its memory, and never changes an answer."""

import random

import pytest
from prometheus_client import REGISTRY

from neardup_app.service.write import deleting
from tests import corpus
from tests.inprocess import in_event_loop, worker


def lookups(result):
    """Return how many band keys this process has "read" from Redis, or "spared" it, so far."""
    return REGISTRY.get_sample_value("neardup_band_lookups_total", {"result": result})


def texts_of(batch):
    return [document["text"] for document in batch]


def ids_of(batch):
    return [document["id"] for document in batch]


async def prefilter_of(context, name="c"):
    collection = await context.catalog.open(name)
    return context.catalog.prefilters.of(collection.shards[0])


@in_event_loop
async def test_it_spares_most_reads_of_a_mostly_new_stream(server):
    originals = corpus.unrelated(4500)
    repeats = corpus.unrelated(500)
    stream = originals + repeats
    random.Random(1).shuffle(stream)
    async with worker(server.url) as context:
        await context.create()
        read_before = lookups("read")
        spared_before = lookups("spared")
        for start in range(0, len(stream), 250):
            await context.store(stream[start : start + 250], skip=True)
    read = lookups("read") - read_before
    spared = lookups("spared") - spared_before
    assert spared / (read + spared) > 0.88


@in_event_loop
async def test_it_never_changes_an_answer_cold_or_behind_other_writers(server):
    rng = random.Random(2)
    pool = corpus.families(100, 3)
    async with (
        worker(server.url) as writer,
        worker(server.url) as filtered,
        worker(server.url, prefilter_bytes=0) as unfiltered,
    ):
        await writer.create(shards=2)
        await writer.store(corpus.unrelated(2000, "a", 5))
        await writer.store(corpus.unrelated(2000, "b", 5) + corpus.unrelated(2000, "c", 5))
        spared_before = lookups("spared")
        for _ in range(30):
            changed = rng.sample(pool, 20)
            await rng.choice([writer, filtered]).store(changed)
            await deleting.delete(rng.choice([writer, filtered]), "c", ids_of(rng.sample(pool, 20)))
            queries = texts_of(changed + rng.sample(pool, 20))
            assert await filtered.found(queries) == await unfiltered.found(queries)
        assert lookups("spared") > spared_before
        assert await prefilter_of(unfiltered) is None


@in_event_loop
async def test_it_starts_over_when_redis_has_gone_back_in_time(server):
    lost = corpus.unrelated(20, "lost")
    replacements = corpus.unrelated(20, "new")
    async with worker(server.url) as reader, worker(server.url) as writer:
        await writer.create()
        snapshot = {redis_key: server.client.dump(redis_key) for redis_key in server.client.scan_iter()}
        await writer.store(lost)
        assert all(await reader.found(texts_of(lost)))

        server.client.flushall()
        for redis_key, dumped in snapshot.items():
            server.client.restore(redis_key, 0, dumped)
        await writer.store(replacements)  # the same document numbers, for other documents

        assert all(await reader.found(texts_of(replacements))), "the outdated prefilter must not be used"
        assert all(await reader.found(texts_of(replacements))), "the new prefilter must hold the new documents"


@in_event_loop
async def test_it_sheds_deleted_keys(server):
    deleted = corpus.unrelated(2100, words=5)
    async with worker(server.url) as context:
        await context.create()
        await context.store(deleted, skip=True)
        prefilter = await prefilter_of(context)
        assert prefilter.bloom.false_positive_rate > 0

        await deleting.delete(context, "c", ids_of(deleted))
        read_before = lookups("read")
        await context.found(texts_of(deleted[:100]))
        assert lookups("read") == read_before


@in_event_loop
async def test_it_starts_small_and_is_replaced_as_the_shard_grows(server):
    async with worker(server.url) as context:
        await context.create()
        await context.store(first := corpus.unrelated(20, "first"), skip=True)
        assert (await prefilter_of(context)).bloom.nbytes < 2000

        await context.store(later := corpus.unrelated(900, "later"))
        assert all(await context.found(texts_of(first + later)))
        assert (await prefilter_of(context)).bloom.false_positive_rate < 0.0001, "it has room to spare again"


@in_event_loop
async def test_its_memory_is_bounded(server):
    names = ["a", "b", "c", "d"]
    async with worker(server.url, prefilter_bytes=6000) as context:
        for name in names:
            await context.create(name)
            await context.store(corpus.unrelated(20), name, skip=True)
        assert [name for name in names if await prefilter_of(context, name)] == ["c", "d"]


@pytest.mark.parametrize("server", ["valkey"], indirect=True)
@in_event_loop
async def test_a_large_shard_gets_one_only_once_needless_reads_have_cost_as_much(server):
    stored = corpus.unrelated(3000, words=5)
    async with worker(server.url) as context:
        await context.create()
        await context.store(stored)
        await context.found(texts_of(stored[:500]))
        await context.found(texts_of(corpus.unrelated(20, "few", 5)))
        assert await prefilter_of(context) is None, "reads that hit, and a few that miss, do not call for one"

        for _ in range(2):
            await context.found(texts_of(corpus.unrelated(500, "many", 5)))
        assert await prefilter_of(context)
