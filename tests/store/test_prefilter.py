import random

from prometheus_client import REGISTRY

from neardup_app.service.collections import documents
from tests import corpus
from tests.inprocess import in_event_loop, worker


def lookups():
    return [REGISTRY.get_sample_value("neardup_band_lookups_total", {"result": each}) for each in ("read", "spared")]


def texts(some):
    return [document["text"] for document in some]


async def filter_of(context):
    return context.catalog.prefilters.of((await context.catalog.open("c")).shards[0])


@in_event_loop
async def test_it_spares_most_reads_of_a_mostly_new_stream(server):
    stream = corpus.unrelated(4500) + corpus.unrelated(500)
    random.Random(1).shuffle(stream)
    async with worker(server.url) as context:
        await context.create()
        before = lookups()
        for start in range(0, len(stream), 250):
            await context.store(stream[start : start + 250], skip=True)
    read, spared = (after - earlier for after, earlier in zip(lookups(), before, strict=True))
    assert spared / (read + spared) > 0.88


@in_event_loop
async def test_it_never_changes_an_answer_cold_or_behind_other_writers(server):
    rng, pool = random.Random(2), corpus.families(100, 3)
    async with (
        worker(server.url) as writer,
        worker(server.url) as filtered,
        worker(server.url, prefilter_bytes=0) as plain,
    ):
        await writer.create(shards=2)
        await writer.store(corpus.unrelated(2000, "a", 5))
        await writer.store(corpus.unrelated(2000, "b", 5) + corpus.unrelated(2000, "c", 5))
        spared = lookups()[1]
        for _ in range(30):
            changed = rng.sample(pool, 20)
            await rng.choice([writer, filtered]).store(changed)
            await documents.delete(rng.choice([writer, filtered]), "c", [each["id"] for each in rng.sample(pool, 20)])
            asked = texts(changed + rng.sample(pool, 20))
            assert await filtered.found(asked) == await plain.found(asked)
        assert lookups()[1] > spared
        assert await filter_of(plain) is None


@in_event_loop
async def test_it_starts_over_when_redis_has_gone_back_in_time(server):
    lost, replacing = corpus.unrelated(20, "lost"), corpus.unrelated(20, "new")
    async with worker(server.url) as reader, worker(server.url) as writer:
        await writer.create()
        snapshot = {key: server.client.dump(key) for key in server.client.scan_iter()}
        await writer.store(lost)
        assert all(await reader.found(texts(lost)))
        server.client.flushall()
        for key, value in snapshot.items():
            server.client.restore(key, 0, value)
        await writer.store(replacing)  # the same document numbers, for other documents
        assert all(await reader.found(texts(replacing)))
        assert all(await reader.found(texts(replacing)))


@in_event_loop
async def test_it_sheds_deleted_keys(server):
    old = corpus.unrelated(2100, words=5)
    async with worker(server.url) as context:
        await context.create()
        await context.store(old, skip=True)
        assert (await filter_of(context)).bloom.false_positive_rate > 0
        await documents.delete(context, "c", [document["id"] for document in old])
        before = lookups()
        await context.found(texts(old[:100]))
        assert lookups()[0] == before[0]


@in_event_loop
async def test_its_memory_is_bounded(server):
    async with worker(server.url, prefilter_bytes=200_000) as context:
        for name in "abcd":
            await context.create(name)
            await context.store(corpus.unrelated(20), name, skip=True)
        filters = [context.catalog.prefilters.of((await context.catalog.open(name)).shards[0]) for name in "abcd"]
        assert [each is not None for each in filters] == [False, False, True, True]
