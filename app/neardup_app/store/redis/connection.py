"""One way to talk to a single server or a cluster, with failures turned into problems a caller can act on.

A command may reach Redis twice, when its reply is lost and it is sent again. Every write is made to bear that.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable, Sequence
from typing import Any

from redis import exceptions

from neardup_app import metrics
from neardup_app.errors import Problem
from neardup_app.store.redis import scripts
from neardup_app.store.redis.cluster import Cluster
from neardup_app.store.redis.scripts import Script
from neardup_app.store.redis.single import SingleServer
from neardup_app.store.redis.wire import Argument, Command

_SHUN_SECONDS = 0.25
"""After a timeout, scripts fail at once for this long, or each writer in a queue would wait out one of its own."""
_FAILURES = (exceptions.RedisError, exceptions.RedisClusterException, OSError)
_BUGS = ("user_script", "WRONGTYPE", "wrong number")


class Redis:
    """Connects on first use and finds out for itself whether `url` leads to a cluster."""

    def __init__(self, url: str, timeout: float = 5, replicas: int = 0) -> None:
        self.url = url
        self.timeout = timeout
        self._replicas = replicas
        self._server = SingleServer(url, timeout)
        self._shunned_until = 0.0
        self._backend: SingleServer | Cluster | None = None

    async def call(self, *command: Argument) -> Any:
        try:
            return await (self._backend or await self._discover()).call(command)
        except _FAILURES as error:
            raise self._explained(error) from error

    async def run(self, script: Script, keys: Sequence[bytes], arguments: Sequence[Argument] = ()) -> Any:
        try:
            if time.monotonic() < self._shunned_until:
                raise exceptions.ConnectionError(f"no answer within {self.timeout:g} s")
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
        if isinstance(self._backend, Cluster):
            await self._backend.close()

    async def _discover(self) -> SingleServer | Cluster:
        hello = await self._server.call(("HELLO", 2))
        if self._backend is None:
            self._backend = Cluster(self.url, self.timeout) if b"cluster" in hello else self._server
        return self._backend

    def _explained(self, error: Exception) -> Exception:
        if isinstance(error, exceptions.ResponseError) and any(bug in str(error) for bug in _BUGS):
            return RuntimeError(f"Redis refused a command: {error}")
        if isinstance(error, TimeoutError):
            self._shunned_until = time.monotonic() + _SHUN_SECONDS
        if isinstance(error, exceptions.OutOfMemoryError):
            problem = Problem("redis_full", "Redis has reached its maxmemory. Delete documents or give it more memory.")
        else:
            cause = str(error).rstrip(".") or f"no answer within {self.timeout:g} s"
            problem = Problem("redis_unavailable", f"Redis cannot be used ({cause}). Try again shortly.")
        metrics.redis_errors.labels(problem.code).inc()
        return problem


async def retry_while_unavailable(step: Callable[[], Awaitable[Any]], seconds: float) -> Any:
    """Repeat a step while Redis is away, for a time."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            return await step()
        except Problem as problem:
            if problem.code != "redis_unavailable" or time.monotonic() > deadline:
                raise
        await asyncio.sleep(0.1)
