"""Build JSON and NDJSON replies."""

from collections.abc import AsyncGenerator, Callable

import orjson
from starlette.responses import Response, StreamingResponse
from starlette.types import Receive, Scope, Send

NDJSON = "application/x-ndjson"


def json_reply(content: object, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(orjson.dumps(content), status, headers, "application/json")


async def ndjson_reply(chunks: AsyncGenerator[bytes], clean_up: Callable[[], None] = lambda: None) -> Response:
    """Return a reply that streams chunks of lines, and calls `clean_up` however it ends.

    The first chunk is made before the status is sent, so that an early failure gets a status of its own.
    """
    try:
        first_chunk = await anext(chunks, b"")
        return _NdjsonResponse(first_chunk, chunks, clean_up)
    except BaseException:
        clean_up()
        raise


class _NdjsonResponse(StreamingResponse):
    """Streams the chunks, and closes their generator even if the caller hangs up."""

    def __init__(self, first_chunk: bytes, later_chunks: AsyncGenerator[bytes], clean_up: Callable[[], None]) -> None:
        super().__init__(_prepend(first_chunk, later_chunks), media_type=NDJSON)
        self._later_chunks = later_chunks
        self._clean_up = clean_up

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await super().__call__(scope, receive, send)
        finally:
            await self._later_chunks.aclose()
            self._clean_up()


async def _prepend(first_chunk: bytes, later_chunks: AsyncGenerator[bytes]) -> AsyncGenerator[bytes]:
    yield first_chunk
    async for chunk in later_chunks:
        yield chunk
