"""Talk to a single server or a cluster in one way, and turn failures into problems that a caller can act on.

A command may reach Redis twice, when its reply is lost and it is sent again. So every write must be idempotent.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable, Sequence
from typing import Any, TypeVar

from redis import exceptions

from neardup_app import metrics
from neardup_app.errors import Problem
from neardup_app.store.redis import scripts
from neardup_app.store.redis.cluster import PROBE, Cluster
from neardup_app.store.redis.scripts import Script
from neardup_app.store.redis.single import SingleServer
from neardup_app.store.redis.wire import Argument, Command

Result = TypeVar("Result")

_FAIL_FAST_SECONDS = 0.25
"""After a timeout, scripts fail at once for this long. Otherwise each writer in a queue would wait out its own."""
_RETRY_PAUSE_SECONDS = 0.1

_FAILURES = (exceptions.RedisError, exceptions.RedisClusterException, OSError)
_SIGNS_OF_A_BUG = ("user_script", "WRONGTYPE", "wrong number")
"""Parts of error replies that blame the command or script itself, so that trying again cannot help."""


class Redis:
    """A process's access to Redis. It connects on first use, and finds out whether `url` leads to a cluster.

    Its methods raise a `Problem` with the code `redis_unavailable` or `redis_full` when Redis fails.
    """

    def __init__(
        self, url: str, timeout: float = 5, replicas: int = 0, is_disk_full: Callable[[], bool] = lambda: False
    ) -> None:
        """`is_disk_full` tells why Redis refuses a write for lack of room: its disk, or else its memory."""
        self._is_disk_full = is_disk_full
        self.url = url
        self.timeout = timeout
        self._required_replicas = replicas
        self._server = SingleServer(url, timeout)
        self._backend: SingleServer | Cluster | None = None
        self._fail_fast_until = 0.0

    async def call(self, *command: Argument) -> Any:
        """Send one command and return its reply."""
        try:
            backend = self._backend or await self._discover_backend()
            return await backend.call(command)
        except _FAILURES as error:
            raise self._translate_failure(error) from error

    async def run(self, script: Script, keys: Sequence[bytes], arguments: Sequence[Argument] = ()) -> Any:
        """Run a Lua script on some Redis keys and return its reply. The source is sent only if Redis lacks it."""
        try:
            if time.monotonic() < self._fail_fast_until:
                raise exceptions.ConnectionError(self._timeout_message())
            backend = self._backend or await self._discover_backend()
            try:
                return await backend.call(("EVALSHA", script.sha, len(keys), *keys, *arguments))
            except exceptions.NoScriptError:
                return await backend.call(("EVAL", script.source, len(keys), *keys, *arguments))
        except _FAILURES as error:
            raise self._translate_failure(error) from error

    async def transact(self, hash_key: bytes, expected: dict[bytes, bytes], commands: Iterable[Command]) -> bool:
        """Run commands atomically if some fields of a hash have the expected values. Return whether they ran.

        This works on a single server only.
        """
        try:
            return await self._server.transact(hash_key, expected, commands)
        except _FAILURES as error:
            raise self._translate_failure(error) from error

    async def call_in_sequence(self, redis_key: bytes, commands: Sequence[Command]) -> Any:
        """Send commands over one connection to the primary of a Redis key, and return the last reply."""
        try:
            backend = self._backend or await self._discover_backend()
            return await backend.call_in_sequence(redis_key, commands)
        except _FAILURES as error:
            raise self._translate_failure(error) from error

    async def hash_items(self, hash_key: bytes) -> dict[bytes, bytes]:
        """Return all the fields of a hash with their values."""
        reply = await self.call("HGETALL", hash_key)
        if isinstance(reply, dict):  # the cluster's client has already paired them
            return reply
        return dict(zip(reply[0::2], reply[1::2], strict=True))

    async def replicate(self, barrier: bytes) -> None:
        """Wait until the required replicas hold all that the primary of the Redis key `barrier` has written."""
        if not self._required_replicas:
            return
        confirmed = await self._wait_for_replicas(barrier)
        if confirmed < self._required_replicas:
            raise Problem(
                "not_replicated",
                f"The write is on the primary, but only {confirmed} of {self._required_replicas} replicas "
                "confirmed it. Send it again once the replicas are back.",
            )

    async def infos(self) -> list[dict[str, Any]]:
        """Return the INFO of each primary."""
        try:
            backend = self._backend or await self._discover_backend()
            return await backend.infos()
        except _FAILURES as error:
            raise self._translate_failure(error) from error

    async def is_cluster(self) -> bool:
        if self._backend is None:
            await self.call(*PROBE)
        return self._backend is not self._server

    async def close(self) -> None:
        await self._server.close()
        if isinstance(self._backend, Cluster):
            await self._backend.close()

    async def _discover_backend(self) -> SingleServer | Cluster:
        """Ask the server whether it is part of a cluster, and choose the backend once."""
        greeting = await self._server.call(("HELLO", 2))
        if self._backend is None:  # another task may have chosen while this one waited
            self._backend = Cluster(self.url, self.timeout) if b"cluster" in greeting else self._server
        return self._backend

    async def _wait_for_replicas(self, barrier: bytes) -> int:
        """Return how many replicas caught up within half the timeout, or 0 if Redis failed.

        WAIT covers only its own connection's writes. So it follows a small write, which replicas apply after all
        earlier ones, whichever connection made those.
        """
        write_barrier = ("EVAL", scripts.BARRIER.source, 1, barrier)
        half_timeout_ms = int(self.timeout * 1000 / 2)
        wait = ("WAIT", self._required_replicas, half_timeout_ms)
        try:
            backend = self._backend or await self._discover_backend()
            return int(await backend.call_in_sequence(barrier, [write_barrier, wait]))
        except _FAILURES:
            return 0

    def _translate_failure(self, error: Exception) -> Exception:
        """Return the exception to raise for a failure. Also count it, and start to fail fast after a timeout."""
        if _is_a_bug(error):
            return RuntimeError(f"Redis refused a command: {error}")
        if isinstance(error, TimeoutError):
            self._fail_fast_until = time.monotonic() + _FAIL_FAST_SECONDS
        if isinstance(error, exceptions.OutOfMemoryError):
            problem = self.no_room_problem()
        else:
            cause = str(error).rstrip(".") or self._timeout_message()
            problem = Problem("redis_unavailable", f"Redis cannot be used ({cause}). Try again shortly.")
        metrics.redis_errors.labels(problem.code).inc()
        return problem

    def no_room_problem(self) -> Problem:
        """Describe Redis's refusal of a write that needs room."""
        if self._is_disk_full():
            return Problem("disk_full", "The disk of the data folder is full. Delete documents or free some space.")
        return Problem("redis_full", "Redis has reached its maxmemory. Delete documents or give it more memory.")

    def _timeout_message(self) -> str:
        return f"no answer within {self.timeout:g} s"


def _is_a_bug(error: Exception) -> bool:
    return isinstance(error, exceptions.ResponseError) and any(sign in str(error) for sign in _SIGNS_OF_A_BUG)


async def retry_while_unavailable(step: Callable[[], Awaitable[Result]], seconds: float) -> Result:
    """Call `step` until Redis is available to it, for at most about `seconds`, and return its result."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            return await step()
        except Problem as problem:
            if problem.code != "redis_unavailable" or time.monotonic() > deadline:
                raise
        await asyncio.sleep(_RETRY_PAUSE_SECONDS)
