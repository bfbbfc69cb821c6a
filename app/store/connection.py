"""One way to talk to a single server or a cluster, with failures turned into problems a caller can act on.

A command may reach Redis twice, when its reply is lost and it is sent again. Every write is made to bear that.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable, Sequence
from typing import Any

from redis import exceptions
from redis._parsers.helpers import parse_info
from redis.asyncio import RedisCluster
from redis.asyncio.cluster import PipelineCommand
from redis.asyncio.retry import Retry
from redis.backoff import ConstantBackoff

from app import metrics
from app.errors import Problem
from app.offload import HEAVY, offload, together
from app.store import scripts
from app.store.scripts import Script
from app.store.wire import Argument, Command, Wire, pack

_LARGE_COMMAND = 32 * 1024
_FAILURES = (exceptions.RedisError, exceptions.RedisClusterException, OSError)
_BUGS = ("user_script", "WRONGTYPE", "wrong number")


class _Server:
    """Three connections, so that a small command waits neither behind a large one nor behind a WAIT."""

    def __init__(self, url: str, timeout: float) -> None:
        self._url, self._timeout = url, timeout
        self._wires: dict[str, Wire] = {}
        self._spare: list[Wire] = []
        self._connecting: dict[str, asyncio.Task[Wire]] = {}

    async def call(self, command: Command) -> Any:
        packed = pack(command) if len(command) < 5000 else await offload(HEAVY, pack, command)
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
        return (await together(wire.send(pack(command)) for command in commands))[-1]

    async def transact(self, key: bytes, expected: dict[bytes, bytes], commands: Iterable[Command]) -> bool:
        """WATCH needs a connection to itself. One that fails is closed, which ends whatever it had begun."""
        self._spare = [wire for wire in self._spare if wire.is_open]
        wire = self._spare.pop() if self._spare else await Wire.connect(self._url, self._timeout)
        replies = []
        try:
            check = [("UNWATCH",), ("WATCH", key), ("HMGET", key, *expected)]
            is_as_expected = (await together(wire.send(pack(step)) for step in check))[-1] == list(expected.values())
            for command in (("MULTI",), *commands, ("EXEC",)) if is_as_expected else ():
                replies.append(wire.send(pack(command)))
                await asyncio.sleep(0)  # Redis reads this piece, and queries are served, while the next is packed
            has_run = is_as_expected and (await together(replies))[-1] is not None
        except BaseException:
            for reply in replies:
                reply.cancel()
            wire.close()
            raise
        self._spare.append(wire)
        return has_run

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


class _Cluster:
    def __init__(self, url: str, timeout: float) -> None:
        self._timeout = timeout
        self._client = RedisCluster.from_url(
            url,
            protocol=2,
            socket_timeout=timeout,
            socket_connect_timeout=min(1, timeout),
            socket_read_size=1 << 20,
            max_connections=2**16,
            require_full_coverage=False,
            retry=Retry(ConstantBackoff(0.05), 2),
        )

    async def call(self, command: Command) -> Any:
        async with asyncio.timeout(self._timeout):
            while True:
                try:
                    return await self._client.execute_command(*command)
                except exceptions.ClusterError as error:
                    # A slot in mid-migration answers TRYAGAIN until all its keys have moved.
                    if "TTL exhausted" not in str(error):
                        raise

    async def in_sequence(self, key: bytes, commands: Sequence[Command]) -> Any:
        queued = [PipelineCommand(position, *command) for position, command in enumerate(commands)]
        async with asyncio.timeout(self._timeout):
            await self._client.initialize()
            node = self._client.get_node_from_key(key.decode())
            assert node is not None
            await node.execute_pipeline(queued)
        for command in queued:
            if isinstance(command.result, Exception):
                raise command.result
        return queued[-1].result

    async def infos(self) -> list[dict[str, Any]]:
        async with asyncio.timeout(self._timeout):
            await self.call(("EXISTS", "neardup"))  # refused while the cluster as a whole is down
            replies = await self._client.execute_command("INFO", target_nodes=self._client.get_primaries())
        return [replies] if "redis_version" in replies else list(replies.values())

    async def close(self) -> None:
        await self._client.aclose()


class Redis:
    """Connects on first use and finds out for itself whether `url` leads to a cluster."""

    def __init__(self, url: str, timeout: float = 5, replicas: int = 0) -> None:
        self.url = url
        self.timeout = timeout
        self._replicas = replicas
        self._server = _Server(url, timeout)
        self._backend: _Server | _Cluster | None = None

    async def call(self, *command: Argument) -> Any:
        try:
            return await (self._backend or await self._discover()).call(command)
        except _FAILURES as error:
            raise self._explained(error) from error

    async def run(self, script: Script, keys: Sequence[bytes], arguments: Sequence[Argument] = ()) -> Any:
        try:
            backend = self._backend or await self._discover()
            try:
                return await backend.call(("EVALSHA", script.sha, len(keys), *keys, *arguments))
            except exceptions.NoScriptError:
                return await backend.call(("EVAL", script.source, len(keys), *keys, *arguments))
        except _FAILURES as error:
            raise self._explained(error) from error

    async def transact(self, key: bytes, expected: dict[bytes, bytes], commands: Iterable[Command]) -> bool:
        """On a single server, run commands as one if fields of the hash `key` have the values expected. True if run."""
        try:
            return await self._server.transact(key, expected, commands)
        except _FAILURES as error:
            raise self._explained(error) from error

    async def hash_items(self, key: bytes) -> dict[bytes, bytes]:
        reply = await self.call("HGETALL", key)
        return reply if isinstance(reply, dict) else dict(zip(reply[::2], reply[1::2], strict=True))

    async def replicate(self, barrier: bytes) -> None:
        """Wait until the replicas asked for hold all that the primary of the key `barrier` has written."""
        if not self._replicas:
            return
        # WAIT covers only its own connection's writes, so it follows one, which replicas apply after all earlier ones.
        steps = [("EVAL", scripts.BARRIER.source, 1, barrier), ("WAIT", self._replicas, int(self.timeout * 500))]
        try:
            reached = await (self._backend or await self._discover()).in_sequence(barrier, steps)
        except _FAILURES:
            reached = 0
        if reached < self._replicas:
            detail = f"The write is on the primary, but only {reached} of {self._replicas} replicas confirmed it."
            raise Problem("not_replicated", f"{detail} Send it again once the replicas are back.")

    async def infos(self) -> list[dict[str, Any]]:
        """The INFO of each primary."""
        try:
            return await (self._backend or await self._discover()).infos()
        except _FAILURES as error:
            raise self._explained(error) from error

    async def is_cluster(self) -> bool:
        if self._backend is None:
            await self.call("EXISTS", "neardup")
        return self._backend is not self._server

    async def close(self) -> None:
        await self._server.close()
        if isinstance(self._backend, _Cluster):
            await self._backend.close()

    async def _discover(self) -> _Server | _Cluster:
        hello = await self._server.call(("HELLO", 2))
        if self._backend is None:
            self._backend = _Cluster(self.url, self.timeout) if b"cluster" in hello else self._server
        return self._backend

    def _explained(self, error: Exception) -> Exception:
        if isinstance(error, exceptions.ResponseError) and any(bug in str(error) for bug in _BUGS):
            return RuntimeError(f"Redis refused a command: {error}")
        if isinstance(error, exceptions.OutOfMemoryError):
            problem = Problem("redis_full", "Redis has reached its maxmemory. Delete documents or give it more memory.")
        else:
            cause = str(error).rstrip(".") or f"no answer within {self.timeout:g} s"
            problem = Problem("redis_unavailable", f"Redis cannot be used ({cause}). Try again shortly.")
        metrics.redis_errors.labels(problem.code).inc()
        return problem


async def patiently(step: Callable[[], Awaitable[Any]], seconds: float) -> Any:
    """Repeat a step while Redis is away, for a time."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            return await step()
        except Problem as problem:
            if problem.code != "redis_unavailable" or time.monotonic() > deadline:
                raise
        await asyncio.sleep(0.1)
