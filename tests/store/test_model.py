"""Random operations by two workers, held against a dictionary and brute-force Jaccard."""

import asyncio
import random
import time

import pytest
from prometheus_client import REGISTRY

from neardup_app.service.collections import documents, manage
from neardup_app.service.process import janitor
from neardup_app.service.write import deleting, large_buckets, merging
from neardup_app.store.redis.connection import retry_while_unavailable
from tests import corpus, plain
from tests.inprocess import in_event_loop, worker
from tests.store import logs

ORIGINALS = [corpus.text(f"model{family}", 120) for family in range(6)]
TEXTS = [corpus.edited(original, member, member % 2) for original in ORIGINALS for member in range(8)]
TEXTS += [corpus.text("long", 3000), "ok", "👍"]
SHINGLES = {text: plain.shingles(text) for text in TEXTS}
SIMILAR = {a: {b: score for b in TEXTS if (score := plain.jaccard(SHINGLES[a], SHINGLES[b])) >= 0.7} for a in TEXTS}


class Model(dict):
    """Id to (text, expiry in nanoseconds or None)."""

    def live(self):
        return {key: text for key, (text, expires) in self.items() if not expires or expires > time.time_ns()}

    def matches(self, text, but=None):
        return {
            key: SIMILAR[text][other] for key, other in self.live().items() if other in SIMILAR[text] and key != but
        }

    def store(self, document, skip):
        key, text, ttl = document["id"], document["text"], document.get("ttl_seconds")
        previous, matches = self.live().get(key), self.matches(text, but=key)
        if previous != text and skip and matches:
            return "skipped", matches
        self[key] = text, ttl and time.time_ns() + int(ttl * 1e9)
        return "unchanged" if previous == text else "updated" if previous else "created", matches


@pytest.fixture
def clock(monkeypatch):
    now = [time.time_ns()]
    monkeypatch.setattr(time, "time_ns", lambda: now[0])
    return now


def upkeep_counts():
    return [REGISTRY.get_sample_value(f"neardup_{name}_total") for name in ("merge_steps", "anchored_documents")]


@pytest.mark.parametrize(
    ("server", "seed", "settings", "uses_log"),
    [
        ("valkey", 1, {"passages": True}, False),
        ("redis", 2, {"shards": 3}, False),
        ("redis", 3, {"passages": True}, True),
        ("valkey", 4, {"shards": 2}, True),
        ("valkey", 5, {}, True),
    ],
    indirect=["server"],
)
@in_event_loop
async def test_random_operations(server, clock, monkeypatch, seed, settings, uses_log):
    rng, model = random.Random(seed), Model()
    if uses_log:
        logs.use_log_early(monkeypatch)
        monkeypatch.setattr(merging, "QUIET_SECONDS", 0)
        monkeypatch.setattr(large_buckets, "LARGE_BUCKET", 8)
        monkeypatch.setattr(large_buckets, "MEMBERS_FOR_A_WRITER", 10)
    counts_before = upkeep_counts()
    async with worker(server.url) as first, worker(server.url, mirror_bytes=0) as second:
        await first.create(**settings)
        for step in range(150):
            context = rng.choice([first, second])
            weights = {"store": 10, "delete": 3, "query": 6, "expire": 2, "merge": 2, "rest": 0.7, "restart": 0.4}
            (action,) = rng.choices(list(weights), list(weights.values()))
            if action == "store":
                skip, size = rng.random() < 0.3, rng.choice([1, 1, 5, 60])
                batch = [{"id": f"d{rng.randrange(500)}", "text": rng.choice(TEXTS)} for _ in range(size)]
                batch = [document | {"ttl_seconds": rng.choice([None, None, 10, 100])} for document in batch]
                limit = 1000 if skip else rng.choice([0, 1000])
                for document, outcome in zip(batch, await context.store(batch, skip=skip, limit=limit), strict=True):
                    status, matches = model.store(document, skip)
                    assert outcome.status == status, step
                    assert not limit or {each.id.decode(): each.similarity for each in outcome.matches} == matches, step
            elif action == "delete":
                ids = {f"d{rng.randrange(500)}" for _ in range(rng.choice([1, 20, 300]))}
                assert await deleting.delete(context, "c", sorted(ids)) == len(ids & model.live().keys())
                for key in ids:
                    model.pop(key, None)
            elif action == "query":
                texts = rng.sample(TEXTS, rng.choice([1, 30]))
                assert await context.found(texts) == [model.matches(text) for text in texts], step
            elif action == "expire":
                clock[0] += rng.choice([7, 61]) * 10**9
                if rng.random() < 0.5:
                    await janitor.sweep_expired(context)
            elif action == "merge":
                await logs.merge(context, rng.choice([1, 3]))
            elif action == "rest":
                assert await context.faults() == [], step
                await merging.drain_quiet_logs(context.catalog.mirrors)
                await large_buckets.work_off(context.anchor_backlog)
            else:
                server.kill()
                server.start()
                await retry_while_unavailable(context.catalog.names, 30)
            assert (await manage.describe(context, "c"))["documents"] == len(model.live())
        assert await first.faults() == []
        assert {key: (await documents.get(first, "c", key))["text"] for key in model.live()} == model.live()

        assert not uses_log or all(now > then for now, then in zip(upkeep_counts(), counts_before, strict=True))

        clock[0] += 10**12
        await janitor.sweep_expired(first)
        await deleting.delete(second, "c", sorted(model))
        assert await first.faults() == []
        await logs.merge(first, 256)
        assert all(server.client.hlen(key) == 2 for key in server.client.keys("*:pages")), "only the state is left"
        await manage.delete(first, "c")
    assert server.client.keys() == []


@pytest.mark.parametrize(("server", "uses_log"), [("redis", False), ("valkey", True)], indirect=["server"])
@in_event_loop
async def test_concurrent_writers_lose_nothing(server, monkeypatch, uses_log):
    if uses_log:
        logs.use_log_early(monkeypatch)
    batches = [
        corpus.unrelated(150 * (number % 2) + 1200 * (number % 3 == 0), f"b{number}-", 10)
        + corpus.flood(20, f"t{number}-")
        for number in range(12)
    ]
    async with worker(server.url) as first, worker(server.url) as second, worker(server.url) as third:
        await first.create(shards=2)
        await first.store(doomed := corpus.flood(300, "old"))
        writers = [(first, second)[number % 2].store(batch) for number, batch in enumerate(batches)]
        deleted, *results = await asyncio.gather(deleting.delete(third, "c", [each["id"] for each in doomed]), *writers)
        assert deleted == 300
        assert {outcome.status for outcomes in results for outcome in outcomes} == {"created"}
        assert (await manage.describe(third, "c"))["documents"] == sum(map(len, batches))
        assert await third.faults() == []


@pytest.mark.parametrize("shards", [1, 4])
@in_event_loop
async def test_of_copies_offered_at_once_exactly_one_is_stored(server, shards):
    async with worker(server.url) as first, worker(server.url) as second, worker(server.url) as third:
        await first.create(shards=shards)
        for story in corpus.unrelated(15, words=200):
            copies = [[{"text": f"{story['text']} copy{number}"}] for number in range(6)]
            offers = [(first, second, third)[number % 3].store(copy, skip=True) for number, copy in enumerate(copies)]
            assert (
                sorted(outcome.status for (outcome,) in await asyncio.gather(*offers)) == ["created"] + ["skipped"] * 5
            )
