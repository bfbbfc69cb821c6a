"""A pipelined connection to one server. redis-py reads the URL and hiredis the replies.

redis-py's own client runs some sixty Python calls for each command, which would be much of the time of a query.
"""

import asyncio
import socket
from collections import deque
from collections.abc import Callable
from typing import Any

import hiredis
from redis import exceptions
from redis._parsers import BaseParser
from redis.asyncio import ConnectionPool, SSLConnection, UnixDomainSocketConnection

Argument = bytes | str | int | float
Command = tuple[Argument, ...]

_pack_few: Callable[[Any], bytes] = hiredis.pack_command
_INCOMPLETE = object()
_FEW_ARGUMENTS = 64


class _Headers(dict[int, bytes]):
    def __missing__(self, size: int) -> bytes:
        header = b"$%d" % size
        if size < 8192:
            self[size] = header
        return header


_headers = _Headers()


def pack(command: Command) -> bytes:
    """hiredis formats each argument by itself, which is slow for the tens of thousands of a commit."""
    if len(command) <= _FEW_ARGUMENTS:
        return _pack_few(command)
    arguments = [part if type(part) is bytes else str(part).encode() for part in command]
    parts = [b""] * (2 * len(arguments) + 2)
    parts[0] = b"*%d" % len(arguments)
    parts[1:-1:2] = map(_headers.__getitem__, map(len, arguments))
    parts[2:-1:2] = arguments
    return b"\r\n".join(parts)


class Wire(asyncio.Protocol):
    """Replies come in the order of the commands. One that is late ends the connection, and fails all that wait."""

    def __init__(self, timeout: float) -> None:
        self._timeout, self._loop = timeout, asyncio.get_running_loop()
        self._reader = hiredis.Reader(replyError=BaseParser.parse_error, notEnoughData=_INCOMPLETE)
        self._waiting: deque[tuple[asyncio.Future[Any], asyncio.TimerHandle]] = deque()
        self.is_open = False

    @classmethod
    async def connect(cls, url: str, timeout: float) -> "Wire":
        server, wire, loop = ConnectionPool.from_url(url).make_connection(), cls(timeout), asyncio.get_running_loop()
        async with asyncio.timeout(timeout):
            if isinstance(server, UnixDomainSocketConnection):
                await loop.create_unix_connection(lambda: wire, server.path)
            else:
                tls = server.ssl_context.get() if isinstance(server, SSLConnection) else None
                transport, _ = await loop.create_connection(lambda: wire, server.host, server.port, ssl=tls)
                transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        try:
            if server.password:
                await wire.send(pack(("AUTH", server.username or "default", server.password)))
            if server.db:
                await wire.send(pack(("SELECT", server.db)))
        except BaseException:
            wire.close()
            raise
        return wire

    def send(self, packed: bytes) -> asyncio.Future[Any]:
        reply = self._loop.create_future()
        if self.is_open and not self._transport.is_closing():
            self._waiting.append((reply, self._loop.call_later(self._timeout, self.close, TimeoutError())))
            self._transport.write(packed)
        else:
            reply.set_exception(exceptions.ConnectionError("the connection was closed"))
        return reply

    def close(self, error: Exception | None = None) -> None:
        self.is_open = False
        self._transport.abort()
        while self._waiting:
            self._resolve(error or exceptions.ConnectionError("the connection was closed"))

    def connection_made(self, transport: Any) -> None:
        self._transport: asyncio.Transport = transport
        self.is_open = True

    def connection_lost(self, exc: Exception | None) -> None:
        self.close()

    def data_received(self, data: bytes) -> None:
        self._reader.feed(data)
        try:
            while self._waiting and (reply := self._reader.gets()) is not _INCOMPLETE:
                self._resolve(reply)
                if isinstance(reply, exceptions.ReadOnlyError):
                    self.close()  # after a failover, the same address may lead to the new primary
        except hiredis.ProtocolError:
            self.close(exceptions.InvalidResponse("what answers is not Redis"))

    def _resolve(self, reply: Any) -> None:
        future, timer = self._waiting.popleft()
        timer.cancel()
        if not future.done():
            future.set_exception(reply) if isinstance(reply, Exception) else future.set_result(reply)
