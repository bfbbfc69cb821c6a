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
from neardup_app.store.redis.address import parse_address
from neardup_app.store.redis.cluster import FAILURES, Cluster
from neardup_app.store.redis.connecting import HELLO, Greeting
from neardup_app.store.redis.primary import IS_A_REPLICA
from neardup_app.store.redis.refusals import is_unnamed_refusal, lasting_cause
from neardup_app.store.redis.scripts import Script
from neardup_app.store.redis.single import SingleServer
from neardup_app.store.redis.wire import Argument, Command
from neardup_app.threads import gather_all

Result = TypeVar("Result")

_FAIL_FAST_SECONDS = 0.25
"""After a timeout, scripts fail at once for this long. Otherwise each writer in a queue would wait out its own."""
_RETRY_PAUSE_SECONDS = 0.1

_SIGNS_OF_A_BUG = ("user_script", "WRONGTYPE", "wrong number")
"""Parts of error replies that blame the command or script itself, so that trying again cannot help."""


class Redis:
    """A process's access to Redis. It connects on first use, and finds out whether `url` leads to a cluster.

    When Redis fails, its methods raise a `Problem`: `redis_unavailable` if that may pass, `redis_refused` if it will
    last until Redis or the URL is changed, or `redis_full`.
    """

    def __init__(
        self, url: str, timeout: float = 5, replicas: int = 0, is_disk_full: Callable[[], bool] = lambda: False
    ) -> None:
        """`is_disk_full` tells why Redis refuses a write for lack of room: its disk, or else its memory."""
        self._is_disk_full = is_disk_full
        self.url = url
        self.timeout = timeout
        self._required_replicas = replicas
        self._must_check_wait = replicas > 0
        self.address = parse_address(url)
        self._server = SingleServer(self.address, timeout)
        self._backend: SingleServer | Cluster | None = None
        self._fail_fast_until = 0.0

    async def call(self, *command: Argument) -> Any:
        """Send one command and return its reply."""
        try:
            backend = self._backend or await self._discover_backend()
            return await backend.call(command)
        except FAILURES as error:
            raise self._translate_failure(error) from error

    async def run(self, script: Script, keys: Sequence[bytes], arguments: Sequence[Argument] = ()) -> Any:
        """Run a Lua script on some Redis keys and return its reply. The source is sent only if Redis lacks it."""
        try:
            if time.monotonic() < self._fail_fast_until:
                raise exceptions.ConnectionError(self._timeout_message())
            backend = self._backend or await self._discover_backend()
            if self._must_check_wait and script is scripts.BEGIN:
                await self._check_wait(backend, keys[0])
            try:
                return await backend.call(("EVALSHA", script.sha, len(keys), *keys, *arguments))
            except exceptions.NoScriptError:
                return await backend.call(("EVAL", script.source, len(keys), *keys, *arguments))
        except FAILURES as error:
            if is_unnamed_refusal(error) and script is not scripts.PROBE:
                await self.run(scripts.PROBE, keys[:1])  # which raises a problem that names the command
            raise self._translate_failure(error) from error

    async def transact(self, hash_key: bytes, expected: dict[bytes, bytes], commands: Iterable[Command]) -> bool:
        """Run commands atomically if some fields of a hash have the expected values. Return whether they ran.

        This works on a single server only.
        """
        try:
            return await self._server.transact(hash_key, expected, commands)
        except FAILURES as error:
            raise self._translate_failure(error) from error

    async def call_in_sequence(self, redis_key: bytes, commands: Sequence[Command]) -> Any:
        """Send commands over one connection to the primary of a Redis key, and return the last reply."""
        try:
            backend = self._backend or await self._discover_backend()
            return await backend.call_in_sequence(redis_key, commands)
        except FAILURES as error:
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

    async def check(self) -> None:
        """Raise a `Problem` that names the cause, unless every primary would run all that the service needs."""
        try:
            backend = self._backend or await self._discover_backend()
            probe_keys = await backend.probe_keys()
            if self._required_replicas:
                await self._check_wait(backend, probe_keys[0])
        except FAILURES as error:
            raise self._translate_failure(error) from error
        await gather_all(self.run(scripts.PROBE, [redis_key]) for redis_key in probe_keys)

    async def infos(self) -> list[dict[str, Any]]:
        """Return the INFO of each primary. It is empty for one that forbids or lacks the command."""
        try:
            backend = self._backend or await self._discover_backend()
            return await backend.infos()
        except FAILURES as error:
            raise self._translate_failure(error) from error

    async def is_cluster(self) -> bool:
        if self._backend is None:
            try:
                await self._discover_backend()
            except FAILURES as error:
                raise self._translate_failure(error) from error
        return self._backend is not self._server

    async def close(self) -> None:
        await self._server.close()
        if isinstance(self._backend, Cluster):
            await self._backend.close()

    async def _discover_backend(self) -> SingleServer | Cluster:
        """Ask the server whether it is part of a cluster, and choose the backend once."""
        greeting = Greeting.parse(await self._server.call(HELLO))
        if self._backend is None:  # another task may have chosen while this one waited
            self._backend = Cluster(self.address.server, self.timeout) if greeting.mode == "cluster" else self._server
        return self._backend

    async def _check_wait(self, backend: SingleServer | Cluster, redis_key: bytes) -> None:
        """Fail if Redis refuses WAIT. That must be known before a write, which could not be confirmed afterwards."""
        await backend.call_in_sequence(redis_key, [("WAIT", 0, 1)])
        self._must_check_wait = False

    async def _wait_for_replicas(self, barrier: bytes) -> int:
        """Return how many replicas caught up within half the timeout.

        WAIT covers only its own connection's writes. So it follows a small write, which replicas apply after all
        earlier ones, whichever connection made those.
        """
        write_barrier = ("EVAL", scripts.BARRIER.source, 1, barrier)
        half_timeout_ms = int(self.timeout * 1000 / 2)
        wait = ("WAIT", self._required_replicas, half_timeout_ms)
        try:
            backend = self._backend or await self._discover_backend()
            return int(await backend.call_in_sequence(barrier, [write_barrier, wait]))
        except FAILURES as error:
            # Whatever the cause, the code must tell the caller that the write was made.
            detail = "The write was made on the primary, but its replicas could not be asked to confirm it"
            if cause := lasting_cause(error):
                self._must_check_wait = True
                raise Problem("not_replicated", f"{detail}: {cause}.") from error
            raise Problem("not_replicated", f"{detail} ({self._passing_cause(error)}). Send it again.") from error

    def _translate_failure(self, error: Exception) -> Exception:
        """Return the exception to raise for a failure. Also count it, and start to fail fast after a timeout."""
        cause = lasting_cause(error)
        if cause is None and _is_a_bug(error):
            return RuntimeError(f"Redis refused a command: {error}")
        if isinstance(error, TimeoutError):
            self._fail_fast_until = time.monotonic() + _FAIL_FAST_SECONDS
        if "NOREPLICAS" in str(error) and self._is_disk_full():
            # This is how the embedded server refuses even deletes, once its reserve is used up.
            problem = Problem("disk_full", "The disk of the data folder is too full even for deletes. Free some space.")
        elif cause:
            problem = Problem("redis_refused", f"Redis cannot be used as it is set up: {cause}.")
        elif isinstance(error, exceptions.OutOfMemoryError):
            problem = self.no_room_problem()
        else:
            cause = self._passing_cause(error)
            problem = Problem("redis_unavailable", f"Redis cannot be used ({cause}). Try again shortly.")
        metrics.redis_errors.labels(problem.code).inc()
        return problem

    def no_room_problem(self) -> Problem:
        """Describe Redis's refusal of a write that needs room."""
        if self._is_disk_full():
            return Problem("disk_full", "The disk of the data folder is full. Delete documents or free some space.")
        return Problem("redis_full", "Redis has reached its maxmemory. Delete documents or give it more memory.")

    def _passing_cause(self, error: Exception) -> str:
        if isinstance(error, exceptions.ReadOnlyError):
            return IS_A_REPLICA
        return str(error).rstrip(".") or self._timeout_message()

    def _timeout_message(self) -> str:
        return f"no answer within {self.timeout:g} s"


def _is_a_bug(error: Exception) -> bool:
    if isinstance(error, exceptions.OutOfMemoryError | exceptions.ReadOnlyError):  # also when a script met them
        return False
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
