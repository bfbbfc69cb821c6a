"""The log under races, crashes, failovers and damage. Each test steps in before every Redis command in turn."""

import asyncio
import contextlib
import itertools

import pytest
from prometheus_client import REGISTRY

from neardup_app.errors import Problem
from neardup_app.service.collections import checking, documents, manage
from neardup_app.service.jobs.running import run_job
from neardup_app.service.write import deleting, large_buckets, merging, upkeep
from neardup_app.store.index.log import Directory
from neardup_app.store.transactions.transaction import Transaction
from tests import corpus, crowds
from tests.inprocess import in_event_loop, worker
from tests.servers import RedisServer
from tests.store import logs


@pytest.fixture(scope="module")
def shared_server(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("log")) as running:
        yield running


@pytest.fixture
def server(shared_server):
    shared_server.client.config_set("maxmemory", 0)
    shared_server.client.flushall()
    return shared_server


@pytest.fixture
def still_log(monkeypatch):
    """Small writes use the log, which moves only when the test merges it."""
    logs.use_log_early(monkeypatch, writers_merge=False)


def snapshot(server):
    """Return a function that takes Redis back to this moment, as a failover can."""
    dumps = {key: server.client.dump(key) for key in server.client.scan_iter()}

    def go_back():
        server.client.flushall()
        for key, dumped in dumps.items():
            server.client.restore(key, 0, dumped)

    return go_back


@contextlib.contextmanager
def stepping_in(context, position, action):
    """Run `action` before one of a worker's Redis commands. The list that is yielded tells whether it came to that."""
    positions, has_run = itertools.count(), []

    def wrapped(send):
        async def sending(*arguments):
            if next(positions) == position:
                has_run.append(True)
                await action()
            return await send(*arguments)

        return sending

    with pytest.MonkeyPatch.context() as patch:
        for name in ("call", "run", "transact"):
            patch.setattr(context.redis, name, wrapped(getattr(context.redis, name)))
        yield has_run


def conflicts():
    return REGISTRY.get_sample_value("neardup_write_conflicts_total")


def ids_of(some):
    return [each["id"] for each in some]


async def found_ids(context, some):
    return [list(matches) for matches in await context.found([each["text"] for each in some])]


async def assert_holds_just(context, some):
    assert await context.faults() == []
    assert (await manage.describe(context, "c"))["documents"] == len(some)
    assert await found_ids(context, some) == [[key] for key in ids_of(some)]


@pytest.mark.parametrize("mirror_bytes", [0, 1 << 20])
@pytest.mark.parametrize("steps", [0, 3, 8])
@pytest.mark.parametrize("replacing", [0, 1, 8])
@in_event_loop
async def test_a_look_up_misses_nothing_that_is_merged_or_replaced_meanwhile(
    server, still_log, mirror_bytes, steps, replacing
):
    paged, logged = corpus.unrelated(8, "paged", 10), corpus.unrelated(8, "logged", 10)
    async with worker(server.url) as writer, worker(server.url, mirror_bytes=mirror_bytes) as reader:
        await writer.create()
        await writer.store(paged)
        await logs.merge(writer, 8)
        await writer.store(logged)
        go_back = snapshot(server)
        wanted = [key.encode() for key in ids_of(paged + logged)]

        async def disturb():
            for some in (paged, logged):
                await writer.store([each | {"metadata": {"new": True}} for each in some[:replacing]])
            await logs.merge(writer, steps)

        for position in itertools.count():
            go_back()
            shard = await logs.shard_of(reader)
            reader.catalog.mirrors.forget(shard)
            await shard.refresh()
            with stepping_in(reader, position, disturb) as has_run:
                assert sorted(await shard.find(wanted)) == sorted(wanted), position
            if not has_run:
                break


@in_event_loop
async def test_a_search_misses_no_member_of_a_crowded_bucket_that_is_replaced_meanwhile(server, still_log):
    copies = [{"id": f"copy{number}", "text": "one and the same text"} for number in range(60)]
    async with worker(server.url) as writer, worker(server.url) as reader:
        await writer.create()
        await writer.store(copies)
        await logs.merge(writer, 8)
        go_back = snapshot(server)

        async def replace():
            await writer.store([each | {"metadata": {"new": True}} for each in copies[:8]])
            await logs.merge(writer, 4)

        for position in itertools.count():
            go_back()
            with stepping_in(reader, position, replace) as has_run:
                assert sorted((await found_ids(reader, copies[:1]))[0]) == sorted(ids_of(copies)), position
            if not has_run:
                break


@in_event_loop
async def test_a_mirror_follows_a_failover_that_lost_writes_merges_or_deletions(server, still_log):
    kept, lost, later = (corpus.unrelated(8, prefix) for prefix in ("kept", "lost", "later"))
    async with worker(server.url) as writer, worker(server.url) as reader:
        await writer.create()
        await writer.store(kept)
        go_back = snapshot(server)

        await deleting.delete(writer, "c", ["kept0"])
        await assert_holds_just(reader, kept[1:])
        go_back()
        await deleting.delete(writer, "c", ["kept7"])
        await assert_holds_just(reader, kept[:7])

        go_back()
        await writer.store(lost)
        await logs.merge(writer, 5)
        await assert_holds_just(reader, kept + lost)
        go_back()
        await writer.store(later)
        await assert_holds_just(reader, kept + later)


class Killed(BaseException):
    pass


@in_event_loop
async def test_a_writer_may_die_at_any_command_of_a_write_and_its_upkeep(server, monkeypatch):
    logs.use_log_early(monkeypatch)
    monkeypatch.setattr(large_buckets, "LARGE_BUCKET", 4)
    monkeypatch.setattr(large_buckets, "_SAMPLED_SHARE", 0.99)
    monkeypatch.setattr(logs.log_pacing, "PAGES_IN_A_STEP", 100)
    old = crowds.under_footer(10, "old")
    new = [*crowds.under_footer(8, "new"), {"id": "old0", "text": corpus.text("rewritten")}]

    async def die():
        raise Killed

    async def keep_the_lock(self):
        pass

    async with worker(server.url) as survivor:
        await survivor.create()
        await survivor.store(old)
        shard, go_back = await logs.shard_of(survivor), snapshot(server)
        for position in itertools.count():
            go_back()
            async with worker(server.url) as doomed:
                with stepping_in(doomed, position, die) as has_died, monkeypatch.context() as patch:
                    patch.setattr(Transaction, "release", keep_the_lock)
                    with contextlib.suppress(Killed):
                        await doomed.store(new)
            server.client.hdel(shard.keys.pages, "lease")  # as if it had run out
            has_landed = (await shard.refresh()).documents > len(old)
            await assert_holds_just(survivor, old[1:] + new if has_landed else old)
            if not has_died:
                break
        assert (await logs.segments(survivor))[0].partitions_left < 256, "the upkeep must have merged"
        assert any(server.client.hscan_iter(shard.keys.pages, match="A????")), "and anchored"


BATCH = corpus.unrelated(8, "batch")


@pytest.mark.parametrize(
    ("written", "deleted", "steps", "conflicts_expected"),
    [
        (corpus.unrelated(8, "other"), [], 0, 0),
        (corpus.unrelated(8, "other"), [], 8, 0),
        (corpus.unrelated(1, "other"), ["bystander0"], 3, 0),
        ([*corpus.unrelated(7, "other"), {"id": "batch5", "text": "new id"}], [], 0, 1),
        ([*corpus.unrelated(7, "other"), {"id": "batch5", "text": "new id"}], [], 8, 1),
        ([{"id": "batch5", "text": "new id"}], [], 0, 1),
        ([{"id": "batch0", "text": "replaced"}], [], 0, 1),
        ([], ["batch0"], 0, 1),
    ],
)
@in_event_loop
async def test_a_large_write_starts_over_only_for_its_own_ids(
    server, still_log, monkeypatch, written, deleted, steps, conflicts_expected
):
    bystanders = corpus.unrelated(8, "bystander")
    async with worker(server.url) as large, worker(server.url) as other:
        await large.create()
        await large.store([*bystanders, {"id": "batch0", "text": "at first"}])
        write = Transaction.write

        async def coming_second(*arguments):
            monkeypatch.setattr(Transaction, "write", write)
            await other.store(written)
            await deleting.delete(other, "c", deleted)
            await logs.merge(other, steps)
            return await write(*arguments)

        monkeypatch.setattr(Transaction, "write", coming_second)
        conflicts_before = conflicts()
        await large.store(BATCH)
        assert conflicts() - conflicts_before == conflicts_expected
        others = [each for each in bystanders + written if each["id"] not in deleted + ids_of(BATCH)]
        await assert_holds_just(other, BATCH + others)


@in_event_loop
async def test_a_large_write_does_not_build_on_a_deletion_that_a_failover_lost(server, still_log, monkeypatch):
    async with worker(server.url) as large, worker(server.url) as other:
        await large.create()
        await large.store([{"id": "batch0", "text": "at first"}])
        go_back, shard, write = snapshot(server), await logs.shard_of(large), Transaction.write

        async def after_a_deletion(ids):
            del shard.find
            await deleting.delete(other, "c", ["batch0"])
            return await shard.find(ids)

        async def after_a_failover(*arguments):
            if len(arguments[1]) == len(BATCH):
                monkeypatch.setattr(Transaction, "write", write)
                go_back()
            return await write(*arguments)

        shard.find = after_a_deletion
        monkeypatch.setattr(Transaction, "write", after_a_failover)
        await large.store(BATCH)
        await assert_holds_just(other, BATCH)


@in_event_loop
async def test_workers_that_write_the_same_ids_at_once_store_each_once(server, monkeypatch):
    logs.use_log_early(monkeypatch)
    async with worker(server.url) as first, worker(server.url) as second:
        await first.create(shards=2)
        batches = [corpus.unrelated(30, f"batch{number}-", 10) for number in range(4)]
        results = await asyncio.gather(*(each.store(batch) for batch in batches for each in (first, second)))
        assert sum(outcome.status == "created" for outcomes in results for outcome in outcomes) == 120
        await assert_holds_just(first, [each for batch in batches for each in batch])


@in_event_loop
async def test_the_log_stays_bounded_even_if_anchoring_fails(server, monkeypatch):
    logs.use_log_early(monkeypatch)

    async def failing(*_):
        raise Problem("overloaded", "There is no memory for it.")

    monkeypatch.setattr(upkeep, "anchor_new_members", failing)
    async with worker(server.url) as context:
        await context.create()
        shard = await logs.shard_of(context)
        for number in range(25):
            await context.store(corpus.unrelated(10, f"batch{number}-", 5))
            assert Directory.decode(shard.state.log).estimated_entries < 1000 + shard.state.entries / 2


@in_event_loop
async def test_a_full_redis_still_merges_and_deletes(server, still_log, monkeypatch):
    monkeypatch.setattr(merging, "QUIET_SECONDS", 0)
    stored = corpus.unrelated(1200, words=5)
    async with worker(server.url) as context:
        await context.create()
        await context.store(stored)
        server.client.config_set("maxmemory", 1)
        with pytest.raises(Problem) as refusal:
            await context.store(BATCH)
        assert refusal.value.code == "redis_full"
        assert await deleting.delete(context, "c", ids_of(stored[20:])) == 1180
        await merging.drain_quiet_logs(context.catalog.mirrors)
        assert await logs.segments(context) == ()
        assert context.catalog.mirrors.total_bytes == 0
        await assert_holds_just(context, stored[:20])


@in_event_loop
async def test_the_janitor_lets_go_of_a_log_whose_collection_is_deleted(server, still_log, monkeypatch):
    monkeypatch.setattr(merging, "QUIET_SECONDS", 0)
    async with worker(server.url) as context, worker(server.url) as other:
        for position in range(1, 8):
            await context.create()
            await context.store(BATCH)
            await context.stats_buffer.flush()
            with stepping_in(context, position, lambda: manage.delete(other, "c")):
                await merging.drain_quiet_logs(context.catalog.mirrors)
            assert context.catalog.mirrors.shards == []
            assert server.client.keys("*:pages") == server.client.keys("*:history") == []


@in_event_loop
async def test_a_rebuild_copies_a_log_and_the_large_writes_that_come_meanwhile(server, monkeypatch):
    logs.use_log_early(monkeypatch)
    stored = corpus.unrelated(40, words=10)
    async with worker(server.url) as rebuilder, worker(server.url) as writer:
        await writer.create()
        await writer.store(stored)
        job = await rebuilder.jobs.create(await rebuilder.catalog.open("c"), {"kind": "rebuild", "shards": 2})
        rebuild = asyncio.create_task(run_job(rebuilder, job.id))
        for number in itertools.count():
            batch = corpus.unrelated(8, f"batch{number}-", 10)
            await writer.store(batch)
            await deleting.delete(writer, "c", [stored.pop(0)["id"]])
            stored += batch
            if rebuild.done():
                break
        assert (await rebuilder.jobs.get(job.id)).status == "succeeded"
        await assert_holds_just(writer, stored)
        assert (await documents.get(rebuilder, "c", stored[-1]["id"]))["text"] == stored[-1]["text"]


@in_event_loop
async def test_a_check_waits_out_the_janitor_but_not_writers(server, still_log, monkeypatch):
    monkeypatch.setattr(checking, "REST_SECONDS", 0)
    async with worker(server.url) as checker, worker(server.url) as other:
        await other.create()
        await other.store(BATCH)
        shard, numbers = await logs.shard_of(checker), itertools.count()
        blocks = shard.blocks

        def in_every_audit(action):
            async def disturbed():
                await action()
                return await blocks()

            monkeypatch.setattr(shard, "blocks", disturbed)

        in_every_audit(lambda: logs.merge(other, 1))
        assert await checker.faults() == []
        assert await logs.segments(other) == ()
        in_every_audit(lambda: other.store([{"id": "busy", "text": f"version {next(numbers)}"}]))
        assert (await checking.check(checker, "c")).busy_shards == 1


def without(stored):
    return b""


@pytest.mark.parametrize(
    ("kind", "damage", "fault"),
    [
        ("slice", without, "index does not hold"),
        ("slice", lambda stored: stored[:-1], "is cut short"),
        ("slice", lambda stored: stored + stored, "index does not hold"),
        ("slice", lambda stored: b"\xff\xff" + stored[2:], "Entries of other documents"),
        ("merged slice", lambda stored: bytes(8), "Index fields"),
        ("ids", without, "are missing or cut short"),
        ("ids", lambda stored: stored[::-1], "Wrong ids"),
        ("bitmap", without, "wrongly marked"),
        ("bitmap", lambda stored: b"\xff" + stored[1:], "wrongly marked"),
        ("bitmap", lambda stored: stored + b"\x01", "checksum"),
        ("anchors", without, "index does not hold"),
        ("anchors", lambda stored: stored[:-5], "index does not hold"),
        ("anchors", lambda stored: stored[:-1], "Whole lists of anchors"),
        ("anchors of a deleted document", lambda stored: bytes(5), "Index fields"),
    ],
)
@in_event_loop
async def test_the_audit_finds_each_kind_of_damage(server, still_log, monkeypatch, kind, damage, fault):
    monkeypatch.setattr(large_buckets, "LARGE_BUCKET", 4)
    monkeypatch.setattr(large_buckets, "_SAMPLED_SHARE", 0.99)
    async with worker(server.url) as context, worker(server.url) as checker:
        await context.create()
        await context.store(crowds.under_footer(80, "d"))
        await deleting.delete(context, "c", ["d0"])
        await logs.merge(context, 1)
        pages, (segment,) = (await logs.shard_of(context)).keys.pages, await logs.segments(context)
        field = {
            "slice": segment.slice_field(255),
            "merged slice": segment.slice_field(0),
            "ids": segment.ids_field,
            "bitmap": segment.removed_field,
            "anchors": b"A\x01\0\0\0",
            "anchors of a deleted document": b"A\0\0\0\0",
        }[kind]
        server.client.hset(pages, field, damaged := damage(server.client.hget(pages, field)))
        if not damaged:
            server.client.hdel(pages, field)
        assert fault in " ".join(await checker.faults())
