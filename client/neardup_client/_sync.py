"""The blocking client."""

import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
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

    def __init__(self, http: httpx.Client) -> None:
        self._http = http
        self._response: httpx.Response | None = None

    def perform(self, step: Step) -> Any:
        try:
            match step:
                case Send(method, path, options):
                    self.close()
                    self._response = self._http.send(self._http.build_request(method, path, **options), stream=True)
                    self._pieces = self._response.iter_bytes()
                    return self._response
                case Receive():
                    return next(self._pieces, None)
                case Pause(seconds):
                    return time.sleep(seconds)
                case Load(path):
                    return path.read_bytes()
        except (httpx.RequestError, httpx.InvalidURL) as error:
            return error

    def close(self) -> None:
        if self._response is not None:
            self._response.close()


def _run(http: httpx.Client, flow: Flow[Result]) -> Result:
    with closing(_Wire(http)) as wire, closing(flow):
        reply = None
        while True:
            try:
                step = flow.send(reply)
            except StopIteration as end:
                return cast(Result, end.value)
            reply = wire.perform(step)


def _call(
    describe: Callable[Concatenate[Calls, Arguments], Flow[Result]],
) -> Callable[Concatenate["Client", Arguments], Result]:
    def method(self: "Client", /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Result:
        return _run(self._http, describe(self._calls, *args, **kwargs))

    return adopt(method, describe, "Client")


def _iterator(
    describe: Callable[Concatenate[Calls, Arguments], Stream[Result]],
) -> Callable[Concatenate["Client", Arguments], Generator[Result, None, None]]:
    def method(self: "Client", /, *args: Arguments.args, **kwargs: Arguments.kwargs) -> Generator[Result, None, None]:
        with closing(_Wire(self._http)) as wire, closing(describe(self._calls, *args, **kwargs)) as stream:
            reply = None
            while True:
                try:
                    step = stream.send(reply)
                except StopIteration:
                    return
                if isinstance(step, Give):
                    yield from step.items
                else:
                    reply = wire.perform(step)

    return adopt(method, describe, "Client", Iterator)


class Client:
    """A connection to the service, which threads may share. Use it in a `with`, or `close` it.

    `url` and `api_key` default to NEARDUP_URL and NEARDUP_API_KEY, and the URL then to http://127.0.0.1:8000.
    `timeout` is the longest silence of the service, in seconds. `retries` counts further tries, where they are safe.
    """

    def __init__(
        self, url: str | None = None, *, api_key: str | None = None, timeout: float | None = 120, retries: int = 3
    ) -> None:
        self._calls = Calls(url, api_key, timeout, retries)
        self._http = httpx.Client(**self._calls.http_options)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Close the connections."""
        self._http.close()

    def import_documents(
        self,
        collection: str,
        documents: Iterable[NewDocument],
        *,
        on_duplicate: OnDuplicate = "store",
        matches: bool = False,
        limit: int | None = None,
        on_result: OnResult | None = None,
    ) -> ImportSummary:
        """Store them all, a chunk at a time. `on_result` gets each one's result, in order."""
        params = given(on_duplicate=on_duplicate, matches=matches, limit=limit)
        importer = Importer(self._calls, collection, documents, params, on_result)
        for document in documents:
            if importer.add(document):
                _run(self._http, importer.flush())
        return _run(self._http, importer.finish())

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
