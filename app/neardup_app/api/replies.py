"""JSON and NDJSON replies."""

from collections.abc import AsyncGenerator, Callable

import orjson
from starlette.responses import Response, StreamingResponse
from starlette.types import Receive, Scope, Send

NDJSON = "application/x-ndjson"


def json_reply(content: object, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(orjson.dumps(content), status, headers, "application/json")


async def ndjson_reply(lines: AsyncGenerator[bytes], when_done: Callable[[], None] = lambda: None) -> Response:
    """The first piece is made before the status is sent, so that an early failure gets its own."""
    try:
        return _Lines(await anext(lines, b""), lines, when_done)
    except BaseException:
        when_done()
        raise


class _Lines(StreamingResponse):
    def __init__(self, first: bytes, rest: AsyncGenerator[bytes], when_done: Callable[[], None]) -> None:
        async def pieces() -> AsyncGenerator[bytes]:
            yield first
            async for piece in rest:
                yield piece

        super().__init__(pieces(), media_type=NDJSON)
        self._rest, self._when_done = rest, when_done

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        try:
            await super().__call__(scope, receive, send)
        finally:
            await self._rest.aclose()
            self._when_done()
