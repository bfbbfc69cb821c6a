import asyncio
import inspect
from contextlib import ExitStack

import pytest

from neardup_client import AsyncClient, Client


class Awaited:
    """Lets an AsyncClient be called like a Client, so that one test serves both."""

    def __init__(self, client, runner):
        self._client = client
        self._runner = runner

    def __getattr__(self, name):
        def call(*arguments, **options):
            started = getattr(self._client, name)(*arguments, **options)
            if inspect.isasyncgen(started):
                return self._iterate(started)
            return self._runner.run(started)

        return call

    def _iterate(self, items):
        async def step():
            return await anext(items, None)

        while (item := self._runner.run(step())) is not None:
            yield item


@pytest.fixture(params=["sync", "async"])
def connect(request, monkeypatch):
    """Return a function that opens a client. Each test that uses it runs with both kinds."""
    monkeypatch.delenv("NEARDUP_URL", raising=False)
    monkeypatch.delenv("NEARDUP_API_KEY", raising=False)
    with ExitStack() as stack:

        def connect(*arguments, **options):
            if request.param == "sync":
                return stack.enter_context(Client(*arguments, **options))
            client = Awaited(AsyncClient(*arguments, **options), stack.enter_context(asyncio.Runner()))
            stack.callback(client.aclose)
            return client

        yield connect


@pytest.fixture
def client(connect, service):
    return connect(service.url)
