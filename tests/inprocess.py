"""The use cases without HTTP, for tests that need to look inside or to interleave workers at will."""

import asyncio
import contextlib
import functools

from app.service import checking, collections, querying
from app.service.context import Context
from app.service.deciding import Mode
from app.service.resolving import SettingsRequest
from app.service.writing import write
from app.settings import Settings


def in_event_loop(test):
    @functools.wraps(test)
    def run(*args, **kwargs):
        return asyncio.run(test(*args, **kwargs))

    return run


def worker(url, **settings):
    return contextlib.aclosing(Worker.connect(Settings(redis_url=url, **settings)))


class Worker(Context):
    async def aclose(self):
        await self.close()

    async def create(self, name="c", **settings):
        await collections.create(self, name, SettingsRequest(**settings))

    async def store(self, documents, name="c", skip=False, limit=0):
        return (await write(self, name, [dict(document) for document in documents], Mode(skip, limit))).outcomes

    async def found(self, texts, name="c", limit=1000):
        results = await querying.query(self, name, [querying.Query(text=text, limit=limit) for text in texts])
        return [{match["id"]: match["similarity"] for match in result["matches"]} for result in results]

    async def faults(self, name="c"):
        verdict = await checking.check(self, name)
        assert not verdict.busy_shards
        return verdict.faults
