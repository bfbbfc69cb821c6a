"""The way to one Redis server."""

import asyncio
from collections.abc import Iterable, Sequence
from typing import Any

from redis import exceptions
from redis._parsers.helpers import parse_info

from neardup_app.store.redis.wire import Command, Wire, pack
from neardup_app.threads import HEAVY, gather_all, offload

_LARGE_COMMAND = 32 * 1024
_MANY_ARGUMENTS = 5000


class SingleServer:
    """Three connections, so that a small command waits neither behind a large one nor behind a WAIT."""

    def __init__(self, url: str, timeout: float) -> None:
        self._url, self._timeout = url, timeout
        self._wires: dict[str, Wire] = {}
        self._spare: list[Wire] = []
        self._connecting: dict[str, asyncio.Task[Wire]] = {}

    async def call(self, command: Command) -> Any:
        packed = pack(command) if len(command) < _MANY_ARGUMENTS else await offload(HEAVY, pack, command)
        lane = "small" if len(packed) < _LARGE_COMMAND else "large"
        if (wire := self._wires.get(lane)) and wire.is_open:
            try:
                return await wire.send(packed)
            except exceptions.ConnectionError:
                pass  # it may have been dropped while idle
        return await (await self._wire(lane)).send(packed)

    async def in_sequence(self, key: bytes, commands: Sequence[Command]) -> Any:
        """Run commands on one connection to the server that holds `key`, and return the last reply."""
        wire = await self._wire("waiting")
        return (await gather_all(wire.send(pack(command)) for command in commands))[-1]

    async def transact(self, key: bytes, expected: dict[bytes, bytes], commands: Iterable[Command]) -> bool:
        """WATCH needs a connection to itself. One that fails is closed, which ends whatever it had begun."""
        self._spare = [wire for wire in self._spare if wire.is_open]
        wire = self._spare.pop() if self._spare else await Wire.connect(self._url, self._timeout)
        replies = []
        try:
            opening: list[Command] = [("WATCH", key), ("HMGET", key, *expected), ("MULTI",)]
            _, found, _ = await gather_all(wire.send(pack(step)) for step in opening)
            is_as_expected = found == list(expected.values())
            for command in (*commands, ("EXEC",)) if is_as_expected else [("DISCARD",)]:
                replies.append(wire.send(pack(command)))
                await asyncio.sleep(0)  # Redis reads this piece, and queries are served, while the next is packed
            has_run = (await gather_all(replies))[-1] is not None and is_as_expected
        except BaseException:
            for reply in replies:
                reply.cancel()
            wire.close()
            raise
        self._spare.append(wire)
        return bool(has_run)

    async def infos(self) -> list[dict[str, Any]]:
        return [parse_info(await self.call(("INFO",)))]

    async def close(self) -> None:
        await asyncio.gather(*self._connecting.values(), return_exceptions=True)
        for wire in (*self._wires.values(), *self._spare):
            wire.close()
        await asyncio.sleep(0)  # a transport lets go of its socket in the loop's next turn

    async def _wire(self, lane: str) -> Wire:
        if (wire := self._wires.get(lane)) and wire.is_open:
            return wire
        if lane not in self._connecting or self._connecting[lane].done():
            self._connecting[lane] = asyncio.create_task(self._connect(lane))
        return await asyncio.shield(self._connecting[lane])

    async def _connect(self, lane: str) -> Wire:
        wire = self._wires[lane] = await Wire.connect(self._url, self._timeout)
        return wire
