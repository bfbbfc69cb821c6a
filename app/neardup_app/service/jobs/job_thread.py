"""Run the blocking part of a job in a thread of its own, which asks the event loop for all that needs Redis.

It cannot be a stage in a lane. It lasts for long and waits for other stages, so a few jobs would fill their lane and
wait for ever.
"""

import asyncio
import threading
from collections.abc import Callable, Coroutine
from concurrent.futures import CancelledError, Future
from typing import Any, TypeVar

from neardup_app.allocator import release_memory

Result = TypeVar("Result")


class JobThread:
    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._lock = threading.Lock()
        self._is_abandoned = False
        self._step: Future[Any] | None = None

    async def run(self, work: Callable[[], Result]) -> Result:
        """Run the work. If this is cancelled, the work ends at its next `wait_for` or `stop_if_abandoned`."""
        done: Future[Result] = Future()
        done.set_running_or_notify_cancel()

        def run_work() -> None:
            try:
                done.set_result(work())
            except BaseException as error:
                done.set_exception(error)
            release_memory()

        # As a daemon, it cannot keep a process from stopping. Nothing is lost, since the job starts again.
        threading.Thread(target=run_work, name="job", daemon=True).start()
        try:
            return await asyncio.wrap_future(done)
        finally:
            with self._lock:
                self._is_abandoned = True
                if self._step:
                    self._step.cancel()

    def wait_for(self, step: Coroutine[Any, Any, Result]) -> Result:
        """From the thread, run a step on the event loop, and return its result or raise its exception.

        The step does not count as bulk work. Stages in that lane may be waiting for the memory that this thread holds.
        """
        with self._lock:
            if self._is_abandoned:
                step.close()
                raise CancelledError
            future = asyncio.run_coroutine_threadsafe(step, self._loop)
            self._step = future
        return future.result()

    def stop_if_abandoned(self) -> None:
        if self._is_abandoned:
            raise CancelledError
