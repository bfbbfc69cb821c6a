"""The use cases without HTTP, for tests that need to look inside or to interleave workers at will."""

import asyncio
import contextlib
import functools

from neardup.settings.models import SettingsRequest
from neardup_app.config import Config
from neardup_app.service.collections import checking, manage
from neardup_app.service.context import Context
from neardup_app.service.search import querying
from neardup_app.service.write.submission import Mode, Submission
from neardup_app.service.write.writing import write


def in_event_loop(test):
    @functools.wraps(test)
    def run(*args, **kwargs):
        return asyncio.run(test(*args, **kwargs))

    return run


def worker(url, **settings):
    return contextlib.aclosing(Worker.connect(Config(redis_url=url, **settings)))


class Worker(Context):
    async def aclose(self):
        await self.close()

    async def create(self, name="c", **settings):
        await manage.create(self, name, SettingsRequest(**settings))

    async def store(self, documents, name="c", skip=False, limit=0):
        submissions = [Submission(dict(document)) for document in documents]
        return (await write(self, name, submissions, Mode(skip, limit))).outcomes

    async def found(self, texts, name="c", limit=1000):
        results = await querying.query(self, name, [querying.Query(text=text, limit=limit) for text in texts])
        return [{match["id"]: match["similarity"] for match in result["matches"]} for result in results]

    async def faults(self, name="c"):
        verdict = await checking.check(self, name)
        assert not verdict.busy_shards
        return verdict.faults
