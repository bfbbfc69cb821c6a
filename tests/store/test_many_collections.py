"""Statistics cost a small collection little, and the buffer for them is bounded."""

import numpy as np
import pytest
import zstandard
from hypothesis import given
from hypothesis import strategies as st

from neardup.sketches import count_min
from neardup_app.service import stats_buffer
from neardup_app.store.statistics import sparse_frames
from neardup_app.store.statistics.parts import MAX_PARTS
from neardup_app.store.statistics.shingle_counts import NewCounts, ShingleCounts
from neardup_app.store.statistics.sparse_frames import Terms
from tests import corpus
from tests.inprocess import in_event_loop, worker
from tests.servers import RedisServer

MAX_U32 = 2**32 - 1


@pytest.fixture
def server(tmp_path):
    with RedisServer(tmp_path) as running:
        yield running


async def counted(context, name):
    return (await context.stats_buffer.read_counts(await context.catalog.open(name))).documents


def stored_parts_added_up(server):
    """Read the counts as release 1 does, with an ordinary zstd decoder."""
    (redis_key,) = server.client.keys("*:counts")
    parts = [zstandard.decompress(frame) for frame in server.client.hvals(redis_key)]
    return sum(np.frombuffer(part, "<u4") for part in parts)


@given(st.sampled_from([1, 30, 32_768, 32_769, 217_466]), st.data())
def test_any_decoder_reads_a_sparse_frame(length, data):
    indexes = st.integers(0, length - 1) | st.sampled_from([length - 1, min(length - 1, 32_767)])
    amounts = st.integers(0, MAX_U32) | st.sampled_from([1, 256, MAX_U32])
    pairs = data.draw(st.lists(st.tuples(indexes, amounts), max_size=30))
    expected = np.zeros(length, "<u4")
    for index, amount in pairs:
        expected[index] = min(MAX_U32, int(expected[index]) + amount)

    frame = sparse_frames.encode(Terms(*np.array(pairs, np.int64).reshape(-1, 2).T), length)
    assert zstandard.decompress(frame) == expected.tobytes()
    found_indexes, found_values = sparse_frames.decode(frame).summed()
    assert found_indexes.tolist() == np.flatnonzero(expected).tolist()
    assert found_values.tolist() == expected[found_indexes].tolist()


@pytest.mark.parametrize("content", [bytes(400), b"\xff" * 400_000, bytes(range(256)) * 1000], ids=len)
def test_a_compressed_frame_is_not_taken_for_a_sparse_one(content):
    assert sparse_frames.decode(zstandard.compress(content, 1)) is None


@pytest.mark.parametrize("size", [{}, {"epsilon": 0.1, "delta": 0.5}, {"epsilon": 1e-5, "delta": 0.01}])
@in_event_loop
async def test_small_and_large_parts_add_up_to_the_one_sketch(server, size):
    async with worker(server.url) as context:
        await context.create(count_min=size)
        collection = await context.catalog.open("c")
        expected = ShingleCounts.empty(collection).sketch
        word_counts = [8] * 9 + [500, 8, 30_000] + [100] * 6
        for number, words in enumerate(word_counts):
            text = corpus.text(number, words)
            await context.store([{"text": text}])
            await context.stats_buffer.flush()
            expected.add(collection.sign([text.encode()]).features.values)
            assert np.array_equal(stored_parts_added_up(server), np.r_[number + 1, 0, expected.cells.ravel()])
            counts = await context.stats_buffer.read_counts(collection)
            assert counts.documents == number + 1
            assert np.array_equal(counts.sketch.cells, expected.cells)


@pytest.mark.parametrize(("first_size", "second_size"), [(5, 5), (5, 50_000), (50_000, 5), (20_000, 20_000)])
@in_event_loop
async def test_refused_counts_merge_with_newer_ones(server, first_size, second_size):
    hashes = np.random.default_rng(1).integers(2**64, size=first_size + second_size, dtype=np.uint64)
    async with worker(server.url) as context:
        await context.create()
        collection = await context.catalog.open("c")
    first, second, expected = NewCounts(collection), NewCounts(collection), ShingleCounts.empty(collection).sketch
    first.add(1, hashes[:first_size], None)
    second.add(300, hashes[first_size:], None)
    first.merge(second)
    expected.add(hashes)
    counts = ShingleCounts.decode(collection, [first.encode()])
    assert counts.documents == 301
    assert np.array_equal(counts.sketch.cells, expected.cells)


@in_event_loop
async def test_small_writes_are_buffered_stored_and_merged_without_a_sketch(server, monkeypatch):
    async with worker(server.url) as context:
        await context.create()
        with monkeypatch.context() as patch:
            patch.delattr(count_min.CountMin, "__init__")
            for document in corpus.unrelated(MAX_PARTS + 1, words=20):
                await context.store([document])
                await context.stats_buffer.flush()
        assert [server.client.hlen(redis_key) for redis_key in server.client.keys("*:counts")] == [1]
        assert await counted(context, "c") == MAX_PARTS + 1
        assert context.stats_buffer.nbytes == 0


@in_event_loop
async def test_reading_one_collection_sends_only_its_own_statistics(server):
    async with worker(server.url) as context:
        for name in "abc":
            await context.create(name)
            await context.store(corpus.unrelated(2), name)
        assert await counted(context, "b") == 2
        assert len(server.client.keys("*:counts")) == 1


@in_event_loop
async def test_writers_empty_a_filling_buffer_and_nothing_is_lost(server, monkeypatch):
    monkeypatch.setattr(stats_buffer, "MAX_BYTES", 20_000)
    names = [f"c{number}" for number in range(40)]
    async with worker(server.url) as context:
        for name in names:
            await context.create(name)
            await context.store(corpus.unrelated(1, words=50), name)
            assert context.stats_buffer.nbytes < 20_000
        assert [await counted(context, name) for name in names] == [1] * 40


@in_event_loop
async def test_what_redis_refuses_is_kept_up_to_the_bound(server, monkeypatch, caplog):
    monkeypatch.setattr(stats_buffer, "MAX_BYTES", 200_000)
    names = [f"c{number}" for number in range(20)]
    async with worker(server.url) as context:
        buffer = context.stats_buffer
        for name in names:
            await context.create(name)
            await context.store(corpus.unrelated(1), name, limit=1)
        server.client.config_set("maxmemory", 1)
        await buffer.flush()
        server.client.config_set("maxmemory", 0)
        await buffer.flush()
        assert buffer.nbytes == 0
        assert [await counted(context, name) for name in names] == [1] * 20
        assert not caplog.records

        server.client.config_set("maxmemory", 1)
        for name in names * 3:
            buffer.note_offered(await context.catalog.open(name), np.arange(2000, dtype=np.uint64))
            assert buffer.nbytes < 220_000
        await buffer.flush()
        assert buffer.nbytes < 200_000
        assert len(caplog.records) == 1
