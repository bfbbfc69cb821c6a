"""Carry out the steps of a call on asyncio. `_sync_runner` does the same by blocking."""

import asyncio
from collections.abc import AsyncGenerator
from contextlib import aclosing, closing
from typing import Any, cast

import httpx

from neardup_client._steps import Flow, Give, Load, Pause, Receive, Result, Send, Step, Stream


async def run(http: httpx.AsyncClient, flow: Flow[Result]) -> Result:
    """Carry out a call, and return its result."""
    async with aclosing(_Performer(http)) as performer:
        with closing(flow):
            step_result = None
            while True:
                try:
                    step = flow.send(step_result)
                except StopIteration as end:
                    return cast(Result, end.value)
                step_result = await performer.perform(step)


async def iterate(http: httpx.AsyncClient, stream: Stream[Result]) -> AsyncGenerator[Result]:
    """Carry out a call, and yield the items that it gives."""
    async with aclosing(_Performer(http)) as performer:
        with closing(stream):
            step_result = None
            while True:
                try:
                    step = stream.send(step_result)
                except StopIteration:
                    return
                if isinstance(step, Give):
                    for item in step.items:
                        yield item
                else:
                    step_result = await performer.perform(step)


class _Performer:
    """Performs the steps of one call, which has at most one response open."""

    def __init__(self, http: httpx.AsyncClient) -> None:
        self._http = http
        self._response: httpx.Response | None = None

    async def perform(self, step: Step) -> Any:
        """Return the step's result, or the exception with which httpx failed."""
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
                    await asyncio.sleep(seconds)
                    return None
                case Load(path):
                    return await asyncio.to_thread(path.read_bytes)
        except (httpx.RequestError, httpx.InvalidURL) as error:
            return error

    async def aclose(self) -> None:
        if self._response is not None:
            await self._response.aclose()
