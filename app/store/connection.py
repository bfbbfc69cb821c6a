"""One way to talk to a single server or a cluster, with failures turned into problems a caller can act on.

A command may reach Redis twice, when its reply is lost and it is sent again. Every write is made to bear that.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import Any

import hiredis
from redis import exceptions
from redis._parsers.helpers import parse_info
from redis.asyncio import ConnectionPool, RedisCluster
from redis.asyncio.cluster import PipelineCommand
from redis.asyncio.connection import AbstractConnection
from redis.asyncio.retry import Retry
from redis.backoff import ConstantBackoff

from app import metrics
from app.errors import Problem
from app.store import scripts
from app.store.scripts import Script

Argument = bytes | str | int | float
Command = tuple[Argument, ...]

MAX_CONNECTIONS = 128
_pack: Callable[[Any], bytes] = hiredis.pack_command
_READ_SIZE = 1 << 20
_FAILURES = (exceptions.RedisError, exceptions.RedisClusterException, OSError)
_BUGS = ("ERR user_script", "user_script", "WRONGTYPE", "wrong number")


class _Server:
    """redis-py's connections in a plain stack: its client and pool cost more per command than Redis itself does."""

    def __init__(self, url: str) -> None:
        self._factory = ConnectionPool.from_url(url, protocol=2, socket_timeout=None, socket_read_size=_READ_SIZE)
        self._idle: list[AbstractConnection] = []
        self._slots = asyncio.Semaphore(MAX_CONNECTIONS)

    async def call(self, command: Command) -> Any:
        return await self.in_sequence(b"", [command])

    async def in_sequence(self, key: bytes, commands: Sequence[Command]) -> Any:
        """Run commands on one connection to the server that holds `key`, and return the last reply."""
        async with self._slots:
            connection = self._idle.pop() if self._idle else self._factory.make_connection()
            may_be_stale = connection.is_connected
            try:
                try:
                    return await self._exchange(connection, commands)
                except exceptions.ConnectionError:
                    if not may_be_stale:
                        raise
                    return await self._exchange(connection, commands)
            except exceptions.ReadOnlyError:
                await connection.disconnect()  # after a failover, the same address may lead to the new primary
                raise
            finally:
                self._idle.append(connection)

    @staticmethod
    async def _exchange(connection: AbstractConnection, commands: Sequence[Command]) -> Any:
        for command in commands:
            if not connection.is_connected:
                try:
                    await connection.connect()
                except BaseException:
                    await connection.disconnect(nowait=True)
                    raise
            await connection.send_packed_command(_pack(command), check_health=False)
            reply = await connection.read_response()
        return reply

    async def infos(self) -> list[dict[str, Any]]:
        return [parse_info(await self.call(("INFO",)))]

    async def close(self) -> None:
        for connection in self._idle:
            await connection.disconnect(nowait=True)


class _Cluster:
    def __init__(self, url: str, timeout: float) -> None:
        self._client = RedisCluster.from_url(
            url,
            protocol=2,
            socket_timeout=timeout,
            socket_connect_timeout=min(1, timeout),
            socket_read_size=_READ_SIZE,
            max_connections=2**16,
            require_full_coverage=False,
            retry=Retry(ConstantBackoff(0.05), 2),
        )

    async def call(self, command: Command) -> Any:
        while True:
            try:
                return await self._client.execute_command(*command)
            except exceptions.ClusterError as error:
                # A slot in mid-migration answers TRYAGAIN until all its keys have moved.
                if "TTL exhausted" not in str(error):
                    raise

    async def in_sequence(self, key: bytes, commands: Sequence[Command]) -> Any:
        await self._client.initialize()
        node = self._client.get_node_from_key(key.decode())
        assert node is not None
        queued = [PipelineCommand(position, *command) for position, command in enumerate(commands)]
        await node.execute_pipeline(queued)
        for command in queued:
            if isinstance(command.result, Exception):
                raise command.result
        return queued[-1].result

    async def infos(self) -> list[dict[str, Any]]:
        await self._client.initialize()
        replies = await self._client.execute_command("INFO", target_nodes=self._client.get_primaries())
        await self._client.execute_command("EXISTS", "neardup")  # refused while the cluster as a whole is down
        return [replies] if "redis_version" in replies else list(replies.values())

    async def close(self) -> None:
        await self._client.aclose()


class Redis:
    """Connects on first use and finds out for itself whether `url` leads to a cluster."""

    def __init__(self, url: str, timeout: float = 5, replicas: int = 0) -> None:
        self.url = url
        self.timeout = timeout
        self._replicas = replicas
        self._server = _Server(url)
        self._backend: _Server | _Cluster | None = None

    async def call(self, *command: Argument) -> Any:
        return await self._guarded(lambda backend: backend.call(command))

    async def run(self, script: Script, keys: Sequence[bytes], arguments: Sequence[Argument] = ()) -> Any:
        async def evaluate(backend: _Server | _Cluster) -> Any:
            try:
                return await backend.call(("EVALSHA", script.sha, len(keys), *keys, *arguments))
            except exceptions.NoScriptError:
                return await backend.call(("EVAL", script.source, len(keys), *keys, *arguments))

        return await self._guarded(evaluate)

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
            reached = await self._guarded(lambda backend: backend.in_sequence(barrier, steps))
        except Problem:
            reached = 0
        if reached < self._replicas:
            detail = f"The write is on the primary, but only {reached} of {self._replicas} replicas confirmed it."
            raise Problem("not_replicated", f"{detail} Send it again once the replicas are back.")

    async def infos(self) -> list[dict[str, Any]]:
        """The INFO of each primary."""
        infos: list[dict[str, Any]] = await self._guarded(lambda backend: backend.infos())
        return infos

    async def is_cluster(self) -> bool:
        await self.call("EXISTS", "neardup")
        return isinstance(self._backend, _Cluster)

    async def close(self) -> None:
        await self._server.close()
        if isinstance(self._backend, _Cluster):
            await self._backend.close()

    async def _guarded(self, work: Callable[[_Server | _Cluster], Awaitable[Any]]) -> Any:
        try:
            async with asyncio.timeout(self.timeout):
                return await work(self._backend or await self._discover())
        except _FAILURES as error:
            if isinstance(error, exceptions.ResponseError) and any(bug in str(error) for bug in _BUGS):
                raise
            problem = _explain(error, self.timeout)
            metrics.redis_errors.labels(problem.code).inc()
            raise problem from error

    async def _discover(self) -> _Server | _Cluster:
        hello = await self._server.call(("HELLO", 2))
        if self._backend is None:
            self._backend = _Cluster(self.url, self.timeout) if b"cluster" in hello else self._server
        return self._backend


def _explain(error: Exception, timeout: float) -> Problem:
    if isinstance(error, exceptions.OutOfMemoryError):
        return Problem("redis_full", "Redis has reached its maxmemory. Delete documents or give it more memory.")
    cause = str(error).rstrip(".") or f"no answer within {timeout:g} s"
    return Problem("redis_unavailable", f"Redis cannot be used ({cause}). Try again shortly.")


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
