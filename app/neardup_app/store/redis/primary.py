"""Keep the connections to a single server on its primary, through failovers."""

import asyncio
import contextlib
from typing import Any

from redis import exceptions

from neardup_app.store.redis.address import Address, Endpoint
from neardup_app.store.redis.connecting import HELLO, Greeting, connect
from neardup_app.store.redis.sentinel import Sentinels
from neardup_app.store.redis.wire import Wire, pack

WATCH_SECONDS: float = 1
"""How often the connections are checked, and so how long a demoted server may go on serving reads."""

IS_A_REPLICA = "it is a replica, and the URL must lead to the primary"


class Primary:
    """Opens connections to the primary, and closes them all once it is the primary no more.

    A demoted server refuses writes but goes on answering reads, so it has to be asked what it is.
    """

    def __init__(self, address: Address, timeout: float) -> None:
        self.endpoint = address.server
        """Where the last connection was made to."""
        self.departures = 0
        """How often a server has been left."""
        self._timeout = timeout
        self._sentinels = Sentinels(address, timeout) if address.sentinels else None
        self._accepts_replica = not address.sentinels
        """A URL that has never led to a primary may be meant for reading, as by `neardup check` on a replica."""
        self._wires: set[Wire] = set()
        self._watching: asyncio.Task[None] | None = None

    async def connect(self) -> Wire:
        try:
            wire, greeting = await connect(await self._locate(), self._timeout)
        except (exceptions.RedisError, OSError):
            self._distrust_sentinel()
            raise
        if greeting.mode == "cluster":  # any node will do, as it is only asked what it is
            return wire
        if not greeting.is_replica:
            self._accepts_replica = False
        elif not self._accepts_replica:
            wire.close()
            self._distrust_sentinel()
            raise exceptions.ReadOnlyError(IS_A_REPLICA)
        self._wires.add(wire)
        if self._watching is None or self._watching.done():
            self._watching = asyncio.create_task(self._watch())
        return wire

    def leave(self) -> None:
        """Close every connection, so that new ones find the new primary."""
        for wire in self._wires:
            wire.close()
        if self._wires:
            self.departures += 1
        self._wires.clear()

    async def close(self) -> None:
        if self._watching:
            self._watching.cancel()
            await asyncio.wait([self._watching])
        self.leave()
        if self._sentinels:
            self._sentinels.close()

    async def _locate(self) -> Endpoint:
        """Return where the primary is. If the sentinels say that it has moved, leave the old one."""
        if self._sentinels:
            endpoint = await self._sentinels.find_primary()
            if endpoint != self.endpoint:
                self.leave()
                self.endpoint = endpoint
        return self.endpoint

    def _distrust_sentinel(self) -> None:
        if self._sentinels:
            self._sentinels.distrust_first()

    async def _watch(self) -> None:
        while self._wires:
            await asyncio.sleep(WATCH_SECONDS)
            self._wires = {wire for wire in self._wires if wire.is_open}
            # Behind one name, each connection may have reached another server.
            for wire in self._wires:
                if not wire.is_reserved:
                    wire.send(pack(HELLO)).add_done_callback(self._leave_if_demoted)
            with contextlib.suppress(exceptions.RedisError):  # the primary can be used while the sentinels are away
                await self._locate()

    def _leave_if_demoted(self, reply: asyncio.Future[Any]) -> None:
        if reply.exception() or not Greeting.parse(reply.result()).is_replica:
            return
        if not self._accepts_replica:
            self.leave()
            return
        for wire in self._wires:  # the name may lead to a primary by now, but reads need not be cut short for that
            if wire.is_idle:
                wire.close()
