"""Carry out the steps of a call, blocking on each. `_async_runner` does the same for asyncio."""

import time
from collections.abc import Generator
from contextlib import closing
from typing import Any, cast

import httpx

from neardup_client._steps import Flow, Give, Load, Pause, Receive, Result, Send, Step, Stream


def run(http: httpx.Client, flow: Flow[Result]) -> Result:
    """Carry out a call, and return its result."""
    with closing(_Performer(http)) as performer, closing(flow):
        step_result = None
        while True:
            try:
                step = flow.send(step_result)
            except StopIteration as end:
                return cast(Result, end.value)
            step_result = performer.perform(step)


def iterate(http: httpx.Client, stream: Stream[Result]) -> Generator[Result]:
    """Carry out a call, and yield the items that it gives."""
    with closing(_Performer(http)) as performer, closing(stream):
        step_result = None
        while True:
            try:
                step = stream.send(step_result)
            except StopIteration:
                return
            if isinstance(step, Give):
                yield from step.items
            else:
                step_result = performer.perform(step)


class _Performer:
    """Performs the steps of one call, which has at most one response open."""

    def __init__(self, http: httpx.Client) -> None:
        self._http = http
        self._response: httpx.Response | None = None

    def perform(self, step: Step) -> Any:
        """Return the step's result, or the exception with which httpx failed."""
        try:
            match step:
                case Send(method, path, options):
                    self.close()
                    request = self._http.build_request(method, path, **options)
                    self._response = self._http.send(request, stream=True)
                    self._pieces = self._response.iter_bytes()
                    return self._response
                case Receive():
                    return next(self._pieces, None)
                case Pause(seconds):
                    time.sleep(seconds)
                    return None
                case Load(path):
                    return path.read_bytes()
        except (httpx.RequestError, httpx.InvalidURL) as error:
            return error

    def close(self) -> None:
        if self._response is not None:
            self._response.close()
