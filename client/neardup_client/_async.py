"""The client for asyncio."""

import asyncio
from collections.abc import AsyncGenerator, AsyncIterable, AsyncIterator, Callable, Coroutine, Iterable
from contextlib import aclosing, closing
from typing import Any, Concatenate, ParamSpec, Self, cast

import httpx

from neardup_client._calls import Calls, OnDuplicate
from neardup_client._codec import given
from neardup_client._importing import Importer, NewDocument, OnResult
from neardup_client._results import ImportSummary
from neardup_client._steps import Flow, Give, Load, Pause, Receive, Result, Send, Step, Stream, adopt

Arguments = ParamSpec("Arguments")


class _Wire:
    """Carries out the steps of one call, which has at most one response open."""

    def __init__(self, http: httpx.AsyncClient) -> None:
        self._http = http
        self._response: httpx.Response | None = None

    async def perform(self, step: Step) -> Any:
        try:
            match step:
                case Send(method, path, options):
                    await self.aclose()
                    request = self._http.build_request(method, path, **options)
                    self._response = await self._http.send(request, stream=True)
                    self._pieces = self._response.aiter_bytes()
                    return self._response
                case Receive():
                    return await anext(self._pieces, None)
                case Pause(seconds):
                    return await asyncio.sleep(seconds)
                case Load(path):
                    return await asyncio.to_thread(path.read_bytes)
        except (httpx.RequestError, httpx.InvalidURL) as error:
            return error

    async def aclose(self) -> None:
        if self._response is not None:
            await self._response.aclose()


async def _run(http: httpx.AsyncClient, flow: Flow[Result]) -> Result:
    async with aclosing(_Wire(http)) as wire:
        with closing(flow):
            reply = None
            while True:
                try:
                    step = flow.send(reply)
                except StopIteration as end:
                    return cast(Result, end.value)
                reply = await wire.perform(step)


def _call(
    describe: Callable[Concatenate[Calls, Arguments], Flow[Result]],
) -> Callable[Concatenate["AsyncClient", Arguments], Coroutine[Any, Any, Result]]:
    async def method(self: "AsyncClient", /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        return await _run(self._http, describe(self._calls, *args, **kwargs))

    return adopt(method, describe, "AsyncClient")


def _iterator(
    describe: Callable[Concatenate[Calls, Arguments], Stream[Result]],
) -> Callable[Concatenate["AsyncClient", Arguments], AsyncGenerator[Result, None]]:
    async def method(
        self: "AsyncClient", /, *args: Arguments.args, **kwargs: Arguments.kwargs
    ) -> AsyncGenerator[Result, None]:
        async with aclosing(_Wire(self._http)) as wire:
            with closing(describe(self._calls, *args, **kwargs)) as stream:
                reply = None
                while True:
                    try:
                        step = stream.send(reply)
                    except StopIteration:
                        return
                    if isinstance(step, Give):
                        for item in step.items:
                            yield item
                    else:
                        reply = await wire.perform(step)

    return adopt(method, describe, "AsyncClient", AsyncIterator)


async def _each(items: Iterable[Result]) -> AsyncIterator[Result]:
    for item in items:
        yield item


class AsyncClient:
    """`Client` for asyncio, which tasks may share. Use it in an `async with`, or `aclose` it."""

    def __init__(
        self, url: str | None = None, *, api_key: str | None = None, timeout: float | None = 120, retries: int = 3
    ) -> None:
        self._calls = Calls(url, api_key, timeout, retries)
        self._http = httpx.AsyncClient(**self._calls.http_options)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.aclose()

    async def aclose(self) -> None:
        """Close the connections."""
        await self._http.aclose()

    async def import_documents(
        self,
        collection: str,
        documents: Iterable[NewDocument] | AsyncIterable[NewDocument],
        *,
        on_duplicate: OnDuplicate = "store",
        matches: bool = False,
        limit: int | None = None,
        on_result: OnResult | None = None,
    ) -> ImportSummary:
        """Store them all, a chunk at a time. `on_result`, a plain function, gets each one's result, in order."""
        params = given(on_duplicate=on_duplicate, matches=matches, limit=limit)
        importer = Importer(self._calls, collection, documents, params, on_result)
        async for document in documents if isinstance(documents, AsyncIterable) else _each(documents):
            if importer.add(document):
                await _run(self._http, importer.flush())
        return await _run(self._http, importer.finish())

    alive = _call(Calls.alive)
    ready = _call(Calls.ready)
    metrics = _call(Calls.metrics)
    plan = _call(Calls.plan)
    list_collections = _call(Calls.list_collections)
    create_collection = _call(Calls.create_collection)
    get_collection = _call(Calls.get_collection)
    delete_collection = _call(Calls.delete_collection)
    stats = _call(Calls.stats)
    frequent_shingles = _call(Calls.frequent_shingles)
    add = _call(Calls.add)
    get = _call(Calls.get)
    delete = _call(Calls.delete)
    delete_many = _call(Calls.delete_many)
    documents = _iterator(Calls.documents)
    export = _iterator(Calls.export)
    import_file = _call(Calls.import_file)
    query = _call(Calls.query)
    query_many = _call(Calls.query_many)
    passages = _call(Calls.passages)
    compare = _call(Calls.compare)
    extract = _call(Calls.extract)
    start_job = _call(Calls.start_job)
    get_job = _call(Calls.get_job)
    cancel_job = _call(Calls.cancel_job)
    wait_for_job = _call(Calls.wait_for_job)
    job_result = _iterator(Calls.job_result)
