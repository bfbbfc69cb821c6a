"""Send commands to one Redis server."""

import asyncio
from collections.abc import Iterable, Sequence
from typing import Any, Literal

from redis import exceptions
from redis._parsers.helpers import parse_info

from neardup_app.store.redis.address import Address
from neardup_app.store.redis.connecting import HELLO, LEAST_SIZE_LIMIT, Greeting, may_be_too_large, send_alone
from neardup_app.store.redis.primary import IS_A_REPLICA, Primary
from neardup_app.store.redis.refusals import lasting_cause
from neardup_app.store.redis.wire import Command, Wire, pack
from neardup_app.threads import gather_all, in_thread

_Lane = Literal["small", "large", "waiting"]

_LARGE_COMMAND_BYTES = 32 * 1024
_MANY_ARGUMENTS = 5000
"""Packing a command with this many arguments would hold up the event loop."""


class SingleServer:
    """The backend for a server that is no part of a cluster.

    Commands share three connections, called lanes, so that a small command waits neither behind a large one nor
    behind a WAIT. A transaction borrows a connection of its own, because WATCH and MULTI apply to a whole connection.
    """

    def __init__(self, address: Address, timeout: float) -> None:
        self._primary = Primary(address, timeout)
        self._timeout = timeout
        self._lanes: dict[_Lane, Wire] = {}
        self._connecting: dict[_Lane, asyncio.Task[Wire]] = {}
        self._idle_transaction_wires: list[Wire] = []

    async def call(self, command: Command) -> Any:
        """Send a command and return its reply. If an open connection is broken or demoted, try a new one once."""
        if len(command) < _MANY_ARGUMENTS:
            packed = pack(command)
        else:
            packed = await in_thread(pack, command)
        lane: _Lane = "small" if len(packed) < _LARGE_COMMAND_BYTES else "large"
        if len(packed) >= LEAST_SIZE_LIMIT:
            return await self._call_huge(packed)
        wire = self._lanes.get(lane)
        if wire and wire.is_open:
            try:
                return await wire.send(packed)
            except exceptions.ReadOnlyError:
                self._primary.leave()
            except exceptions.ConnectionError:
                pass  # the connection may have been dropped while it was idle
        wire = await self._open_wire(lane)
        return await wire.send(packed)

    async def call_in_sequence(self, redis_key: bytes, commands: Sequence[Command]) -> Any:
        """Run commands that may block on one connection, and return the last reply. Only a cluster needs the key."""
        departures = self._primary.departures
        wire = await self._open_wire("waiting")
        if self._primary.departures != departures:
            # The new primary's replicas would confirm a WAIT, though the write before it went to the old one.
            raise exceptions.ConnectionError("the primary has changed")
        wire.is_reserved = True  # a check of its role could time out behind a WAIT
        try:
            replies = await gather_all(wire.send(pack(command)) for command in commands)
        finally:
            wire.is_reserved = not wire.is_idle
        return replies[-1]

    async def transact(self, hash_key: bytes, expected: dict[bytes, bytes], commands: Iterable[Command]) -> bool:
        """Run commands atomically if some fields of a hash have the expected values. Return whether they ran."""
        wire = await self._borrow_transaction_wire()
        wire.is_reserved = True
        try:
            has_run = await _run_transaction(wire, hash_key, expected, commands)
        except BaseException:
            wire.close()  # which ends whatever the connection had begun
            raise
        wire.is_reserved = False
        self._idle_transaction_wires.append(wire)
        return has_run

    async def infos(self) -> list[dict[str, Any]]:
        """Return the server's INFO, in a list as a cluster does. It is empty if the server will not give it."""
        try:
            return [parse_info(await self.call(("INFO",)))]
        except exceptions.ResponseError as error:
            if lasting_cause(error):
                return [{}]
            raise

    async def probe_keys(self) -> list[bytes]:
        """Make sure that the server is a primary, and return a Redis key to probe it with, as a cluster does."""
        if Greeting.parse(await self.call(HELLO)).is_replica:
            self._primary.leave()
            if Greeting.parse(await self.call(HELLO)).is_replica:
                raise exceptions.ReadOnlyError(IS_A_REPLICA)
        return [b"neardup:probe"]

    async def close(self) -> None:
        await asyncio.gather(*self._connecting.values(), return_exceptions=True)
        await self._primary.close()
        for wire in (*self._lanes.values(), *self._idle_transaction_wires):
            wire.close()
        await asyncio.sleep(0)  # a transport lets go of its socket in the loop's next turn

    async def _call_huge(self, packed: bytes) -> Any:
        """Send a command that may be more than the server accepts."""
        wire = await self._open_wire("large")
        try:
            return await wire.send(packed)
        except exceptions.RedisError as error:
            if not may_be_too_large(error):
                raise
        return await send_alone(self._primary.endpoint, self._timeout, packed)

    async def _open_wire(self, lane: _Lane) -> Wire:
        """Return a lane's connection, and connect first if need be. Concurrent callers share one attempt."""
        wire = self._lanes.get(lane)
        if wire and wire.is_open:
            return wire
        attempt = self._connecting.get(lane)
        if attempt is None or attempt.done():
            attempt = asyncio.create_task(self._connect(lane))
            self._connecting[lane] = attempt
        # The shield keeps one caller's cancellation from failing the others.
        return await asyncio.shield(attempt)

    async def _connect(self, lane: _Lane) -> Wire:
        wire = await self._primary.connect()
        self._lanes[lane] = wire
        return wire

    async def _borrow_transaction_wire(self) -> Wire:
        self._idle_transaction_wires = [wire for wire in self._idle_transaction_wires if wire.is_open]
        if self._idle_transaction_wires:
            return self._idle_transaction_wires.pop()
        return await self._primary.connect()


async def _run_transaction(
    wire: Wire, hash_key: bytes, expected: dict[bytes, bytes], commands: Iterable[Command]
) -> bool:
    """Check and set with WATCH and MULTI, on a connection that nobody else uses. Return whether the commands ran."""
    opening: list[Command] = [("WATCH", hash_key), ("HMGET", hash_key, *expected), ("MULTI",)]
    _, found_values, _ = await gather_all(wire.send(pack(command)) for command in opening)
    if found_values != list(expected.values()):
        await wire.send(pack(("DISCARD",)))
        return False

    pending_replies = []
    try:
        for command in (*commands, ("EXEC",)):
            pending_replies.append(wire.send(pack(command)))
            await asyncio.sleep(0)  # Redis reads this piece, and queries are served, before the next is packed
        replies = await gather_all(pending_replies)
    except BaseException:
        # Nobody is left to await these, and asyncio would log the error that each gets when the connection closes.
        for reply in pending_replies:
            reply.cancel()
        raise
    exec_reply = replies[-1]
    return exec_reply is not None  # EXEC answers nil if the hash was written after WATCH
