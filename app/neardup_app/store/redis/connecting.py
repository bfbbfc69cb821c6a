"""Open a connection: log in, and make sure that what answers is a server that the service can use."""

import contextlib
import re
from collections.abc import AsyncIterator
from typing import Any, NamedTuple

from redis import exceptions

from neardup_app.store.redis.address import Endpoint
from neardup_app.store.redis.refusals import TOO_LARGE, LastingRefusal
from neardup_app.store.redis.wire import Command, Wire, pack

HELLO: Command = ("HELLO", 2)
"""Asks a server what it is. Unlike INFO and ROLE, no ACL can forbid it."""

LEAST_SIZE_LIMIT = 1024 * 1024
"""Redis cannot be set up to refuse a command that is smaller than this."""

_OLDEST_MAJOR_VERSION = 7


class Greeting(NamedTuple):
    """A server's reply to HELLO."""

    version: str
    mode: str
    """`standalone`, `cluster` or `sentinel`."""
    is_replica: bool

    @classmethod
    def parse(cls, reply: Any) -> "Greeting":
        if not isinstance(reply, list):
            raise LastingRefusal("what answers is not Redis")
        fields = dict(zip(reply[0::2], reply[1::2], strict=False))
        return cls(
            version=fields.get(b"version", b"").decode(),
            mode=fields.get(b"mode", b"standalone").decode(),
            is_replica=fields.get(b"role") == b"replica",
        )


async def log_in(endpoint: Endpoint, timeout: float) -> Wire:
    """Connect, and log in if the endpoint has a user or a password."""
    wire = await Wire.connect(endpoint, timeout)
    if endpoint.username or endpoint.password:
        async with _closing_on_failure(wire):
            # A user with the flag nopass accepts any password, but must send one.
            await wire.send(pack(("AUTH", endpoint.username or "default", endpoint.password or "")))
    return wire


async def connect(endpoint: Endpoint, timeout: float) -> tuple[Wire, Greeting]:
    """Connect to a server that holds data, ready for commands."""
    wire = await log_in(endpoint, timeout)
    async with _closing_on_failure(wire):
        greeting = Greeting.parse(await wire.send(pack(HELLO)))
        _check_kind(greeting)
        if endpoint.database:
            await wire.send(pack(("SELECT", endpoint.database)))
        if endpoint.client_name:
            await wire.send(pack(("CLIENT", "SETNAME", endpoint.client_name)))
    return wire, greeting


def may_be_too_large(error: Exception) -> bool:
    """Return whether a failure is what Redis does with a command that is over one of its limits."""
    is_dropped = type(error) is exceptions.ConnectionError
    return is_dropped or "Protocol error" in str(error)


async def send_alone(endpoint: Endpoint, timeout: float, packed: bytes) -> Any:
    """Send a large command on a connection of its own and return the reply, or find out that it is too large.

    Redis hangs up on such a command, often without a word. That is told from an outage by its happening twice, on a
    server that answers before, between and after.
    """
    for _ in range(2):
        wire, _greeting = await connect(endpoint, timeout)
        try:
            return await wire.send(packed)
        except exceptions.RedisError as error:
            if not may_be_too_large(error):
                raise
        finally:
            wire.close()
    wire, _greeting = await connect(endpoint, timeout)
    wire.close()
    raise LastingRefusal(TOO_LARGE.format(size=len(packed)))


def _check_kind(greeting: Greeting) -> None:
    if greeting.mode == "sentinel":
        raise LastingRefusal("the URL leads to a Sentinel, which holds no data. Write redis+sentinel://HOST:PORT/NAME")
    major_version = re.match(r"\d+", greeting.version)
    if major_version and int(major_version[0]) < _OLDEST_MAJOR_VERSION:
        raise LastingRefusal(f"it has version {greeting.version}. Redis 7 or newer, or Valkey, is needed")


@contextlib.asynccontextmanager
async def _closing_on_failure(wire: Wire) -> AsyncIterator[None]:
    try:
        yield
    except BaseException:
        wire.close()
        raise
