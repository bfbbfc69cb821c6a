"""Random operations by two workers, held against a dictionary and brute-force Jaccard."""

import asyncio
import random
import time

import pytest

from neardup_app.service.collections import documents, manage
from neardup_app.service.process import janitor
from neardup_app.service.write import deleting
from neardup_app.store.redis.connection import retry_while_unavailable
from tests import corpus, plain
from tests.inprocess import in_event_loop, worker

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


@pytest.mark.parametrize(("seed", "settings"), [(1, {"passages": True}), (2, {"shards": 3})])
@in_event_loop
async def test_random_operations(server, clock, seed, settings):
    rng, model = random.Random(seed), Model()
    async with worker(server.url) as first, worker(server.url) as second:
        await first.create(**settings)
        for step in range(150):
            context = rng.choice([first, second])
            action = rng.choices(["store", "delete", "query", "expire", "restart"], [10, 3, 6, 2, 0.4])[0]
            if action == "store":
                skip, size = rng.random() < 0.3, rng.choice([1, 1, 5, 60])
                batch = [{"id": f"d{rng.randrange(500)}", "text": rng.choice(TEXTS)} for _ in range(size)]
                batch = [document | {"ttl_seconds": rng.choice([None, None, 10, 100])} for document in batch]
                for document, outcome in zip(batch, await context.store(batch, skip=skip, limit=1000), strict=True):
                    matches = {match.id.decode(): match.similarity for match in outcome.matches}
                    assert (outcome.status, matches) == model.store(document, skip), step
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
            else:
                server.kill()
                server.start()
                await retry_while_unavailable(context.catalog.names, 30)
            assert (await manage.describe(context, "c"))["documents"] == len(model.live())
        assert await first.faults() == []
        assert {key: (await documents.get(first, "c", key))["text"] for key in model.live()} == model.live()

        clock[0] += 10**12
        await janitor.sweep_expired(first)
        await deleting.delete(second, "c", sorted(model))
        assert await first.faults() == []
        assert all(server.client.hlen(key) == 2 for key in server.client.keys("*:pages")), "only the state is left"
        await manage.delete(first, "c")
    assert server.client.keys() == []


@in_event_loop
async def test_concurrent_writers_lose_nothing(server):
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
