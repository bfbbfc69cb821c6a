"""Pipeline commands over one connection to one server. hiredis parses the replies.

redis-py's own client runs some sixty Python calls for each command, which would be much of the time of a query.
"""

import asyncio
import socket
import ssl
from collections import deque
from collections.abc import Callable
from typing import Any

import hiredis
from redis import exceptions
from redis._parsers import BaseParser
from redis.asyncio import SSLConnection

from neardup_app.store.redis.address import Endpoint
from neardup_app.store.redis.refusals import LastingRefusal
from neardup_app.timeouts import Timeouts

Argument = bytes | str | int | float
Command = tuple[Argument, ...]

_FEW_ARGUMENTS = 64
_MAX_CACHED_LENGTH = 8192
_INCOMPLETE = object()
"""What the reader returns while the rest of a reply has yet to arrive."""

_KEEPALIVE_TIMES = {"TCP_KEEPIDLE": 30, "TCP_KEEPALIVE": 30, "TCP_KEEPINTVL": 5, "TCP_KEEPCNT": 3}
"""redis-py's values. The system's own would wait two hours. TCP_KEEPALIVE is what macOS calls TCP_KEEPIDLE."""

_pack_with_hiredis: Callable[[Any], bytes] = hiredis.pack_command


class _LengthHeaders(dict[int, bytes]):
    """A cache of the line that announces an argument of each length, such as `$5`."""

    def __missing__(self, length: int) -> bytes:
        header = b"$%d" % length
        if length < _MAX_CACHED_LENGTH:
            self[length] = header
        return header


_length_headers = _LengthHeaders()


def pack(command: Command) -> bytes:
    """Encode a command in Redis's protocol.

    hiredis formats each argument by itself, which is slow for the tens of thousands of a commit. So a long command
    is laid out here with slices and joined once.
    """
    if len(command) <= _FEW_ARGUMENTS:
        return _pack_with_hiredis(command)
    arguments = [argument if type(argument) is bytes else str(argument).encode() for argument in command]
    # The lines are: the count, a header and a value for each argument, and an empty one for the last line break.
    lines = [b""] * (1 + 2 * len(arguments) + 1)
    lines[0] = b"*%d" % len(arguments)
    lines[1:-1:2] = map(_length_headers.__getitem__, map(len, arguments))
    lines[2:-1:2] = arguments
    return b"\r\n".join(lines)


class Wire(asyncio.Protocol):
    """One connection, on which any number of commands may be in flight.

    Replies come in the order of the commands. So a late reply closes the connection, and fails all that wait.
    """

    _transport: asyncio.Transport

    def __init__(self, timeout: float) -> None:
        self.is_open = False
        self.is_reserved = False
        """Whether it is in a transaction or a wait, during which nobody else may send on it."""
        self._timeouts = Timeouts(timeout)
        self._loop = asyncio.get_running_loop()
        self._reader = hiredis.Reader(replyError=BaseParser.parse_error, notEnoughData=_INCOMPLETE)
        self._in_flight: deque[asyncio.Future[Any]] = deque()
        """The future of each unanswered command's reply, oldest first."""

    @classmethod
    async def connect(cls, endpoint: Endpoint, timeout: float) -> "Wire":
        """Open a connection, and send nothing yet."""
        wire = cls(timeout)
        async with asyncio.timeout(endpoint.connect_timeout or timeout):
            await wire._open_socket(endpoint)
        return wire

    @property
    def is_idle(self) -> bool:
        return not self._in_flight

    def send(self, packed: bytes) -> asyncio.Future[Any]:
        """Write a packed command, and return the future of its reply."""
        future = self._loop.create_future()
        if self.is_open and not self._transport.is_closing():
            self._timeouts.start(future, self._time_out)
            self._in_flight.append(future)
            self._transport.write(packed)
        else:
            self.is_open = False  # asyncio tells of a loss only in its next turn, and a retry must not come here again
            future.set_exception(_closed_error())
        return future

    def close(self, error: Exception | None = None) -> None:
        """Drop the connection, and fail every command in flight, with `error` if one is given."""
        self.is_open = False
        self._transport.abort()
        while self._in_flight:
            self._answer_oldest(error or _closed_error())

    # asyncio calls the next three methods.

    def connection_made(self, transport: Any) -> None:
        self._transport = transport
        self.is_open = True

    def connection_lost(self, exc: Exception | None) -> None:
        self.close()

    def data_received(self, data: bytes) -> None:
        self._reader.feed(data)
        try:
            while self._in_flight:
                reply = self._reader.gets()
                if reply is _INCOMPLETE:
                    return
                self._answer_oldest(reply)
                if isinstance(reply, exceptions.ReadOnlyError):
                    self.close()  # after a failover, a new connection to the same address may reach the new primary
        except hiredis.ProtocolError:
            self.close(LastingRefusal("what answers is not Redis. Check the port, and whether it needs rediss://"))

    async def _open_socket(self, endpoint: Endpoint) -> None:
        if endpoint.socket_path is not None:
            await self._loop.create_unix_connection(lambda: self, endpoint.socket_path)
            return
        tls = _tls_context(endpoint)
        transport, _ = await self._loop.create_connection(lambda: self, endpoint.host, endpoint.port, ssl=tls)
        if endpoint.keepalive and not transport.is_closing():
            _keep_alive(transport.get_extra_info("socket"))

    def _time_out(self) -> None:
        self.close(TimeoutError())

    def _answer_oldest(self, reply: Any) -> None:
        """Hand a reply, or an error, to the oldest command in flight."""
        future = self._in_flight.popleft()
        self._timeouts.cancel(future)
        if future.done():  # its caller was cancelled
            return
        if isinstance(reply, Exception):
            future.set_exception(reply)
        else:
            future.set_result(reply)


def _tls_context(endpoint: Endpoint) -> ssl.SSLContext | None:
    if endpoint.tls_options is None:
        return None
    try:
        return SSLConnection(**endpoint.tls_options).ssl_context.get()
    except OSError as error:
        raise LastingRefusal(f"a certificate or key that the URL names cannot be read ({error})") from error


def _keep_alive(connection: socket.socket) -> None:
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in _KEEPALIVE_TIMES.items():
        if hasattr(socket, name):
            connection.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def _closed_error() -> Exception:
    return exceptions.ConnectionError("the connection was closed")
