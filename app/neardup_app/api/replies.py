"""Build JSON and NDJSON replies."""

import contextlib
from collections.abc import AsyncGenerator, Callable

import orjson
from starlette.responses import Response, StreamingResponse
from starlette.types import Receive, Scope, Send

JSON = "application/json"
NDJSON = "application/x-ndjson"


def json_reply(content: object, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(orjson.dumps(content), status, headers, JSON)


async def ndjson_reply(chunks: AsyncGenerator[bytes], clean_up: Callable[[], None] = lambda: None) -> Response:
    """Return a reply that streams chunks of lines, and calls `clean_up` however it ends.

    The first chunk is made before the status is sent, so that an early failure gets a status of its own.
    """
    return await streamed_reply(chunks, NDJSON, clean_up)


async def json_array_reply(chunks: AsyncGenerator[bytes], clean_up: Callable[[], None]) -> Response:
    """Do as `ndjson_reply` does, but send the lines as the items of one array. Each chunk must end with a line."""
    return await streamed_reply(_as_array(chunks), JSON, clean_up)


def ndjson_head_reply() -> Response:
    """Return the headers that `ndjson_reply` sends. They name no length, since only the work would tell it."""
    return StreamingResponse((), media_type=NDJSON)


async def streamed_reply(chunks: AsyncGenerator[bytes], media_type: str, clean_up: Callable[[], None]) -> Response:
    try:
        first_chunk = await anext(chunks, b"")
        return _StreamedResponse(first_chunk, chunks, media_type, clean_up)
    except BaseException:
        clean_up()
        raise


class _StreamedResponse(StreamingResponse):
    """Streams the chunks, and closes their generator even if the caller hangs up. For HEAD it makes no more of them."""

    def __init__(
        self, first_chunk: bytes, later_chunks: AsyncGenerator[bytes], media_type: str, clean_up: Callable[[], None]
    ) -> None:
        super().__init__(_prepend(first_chunk, later_chunks), media_type=media_type)
        self._later_chunks = later_chunks
        self._clean_up = clean_up

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            if scope["method"] == "HEAD":
                await self._later_chunks.aclose()
            await super().__call__(scope, receive, send)
        finally:
            await self._later_chunks.aclose()
            self._clean_up()


async def _prepend(first_chunk: bytes, later_chunks: AsyncGenerator[bytes]) -> AsyncGenerator[bytes]:
    yield first_chunk
    async for chunk in later_chunks:
        yield chunk


async def _as_array(chunks: AsyncGenerator[bytes]) -> AsyncGenerator[bytes]:
    """Yield the lines as a JSON array. After a failure it stays open, so that no parser takes it for whole."""
    is_empty = True
    async with contextlib.aclosing(chunks):
        async for chunk in chunks:
            # JSON escapes a line break in a string, so each one here ends an item.
            items = chunk.removesuffix(b"\n").replace(b"\n", b",\n")
            yield (b"[" if is_empty else b",\n") + items
            is_empty = False
    yield b"[]\n" if is_empty else b"]\n"
