"""Start worker processes, hand them calls, and replace those that die.

`concurrent.futures` can neither end a running call, nor tell which call's worker died, nor do without threads.
"""

import contextlib
import multiprocessing
import os
import signal
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any

from neardup.batch.runners import worker as messages
from neardup.errors import InputError

_SECONDS_TO_LEAVE = 1
_SECONDS_BETWEEN_NEWS = 1


@dataclass(eq=False)
class _Worker:
    process: BaseProcess
    connection: Connection
    resident_bytes: int = 0
    """As it was after its last call."""
    call: int | None = None

    def send(self, message: object) -> None:
        with contextlib.suppress(ConnectionError):  # Its death is noticed when it is listened to.
            self.connection.send(message)

    def receive(self) -> object:
        """Return its next message, or None if it has died."""
        try:
            return self.connection.recv()
        except (EOFError, OSError):
            return None


class Pool:
    def __init__(
        self, size: int, prepare: Callable[[], object], worker_bytes: int, on_compile: Callable[[], object]
    ) -> None:
        """A worker calls `prepare` first. One that compiling has left larger than `worker_bytes` is replaced."""
        self._size = size
        self._prepare = prepare
        self._worker_bytes = worker_bytes
        self._on_compile = on_compile
        self._workers: list[_Worker] = []
        self._compiling: _Worker | None = None
        self._waiting_to_compile: list[_Worker] = []

    def fork_workers(self) -> None:
        """Start all the workers at no cost, if that is safe. Otherwise each is spawned when it is first needed."""
        if sys.platform == "linux" and len(os.listdir("/proc/self/task")) == 1:  # noqa: PTH208
            for _ in range(self._size):
                self._start("fork")

    @property
    def largest_worker_bytes(self) -> int:
        return max((worker.resident_bytes for worker in self._workers), default=0)

    def dismiss_workers(self) -> None:
        """End all the workers. New ones are spawned if more calls come."""
        self._stop(list(self._workers))

    def shrink(self, size: int) -> None:
        self._size = size
        self._stop(self._workers[size:])

    def run(
        self, calls: Sequence[Callable[[], Any]], on_share: Callable[[int, float], object]
    ) -> Iterator[tuple[int, Any]]:
        """Do as `Runner.run` says. A call whose worker dies gets a second try."""
        waiting = deque(range(len(calls)))
        tried_again: set[int] = set()
        ended: list[tuple[int, Any]] = []
        try:
            while waiting or ended or self._busy():
                while waiting and (free := self._free_worker()):
                    free.call = waiting.popleft()
                    free.send(calls[free.call])
                yield from ended
                ended = []
                for worker, index, message in self._news():
                    match message:
                        case messages.Share(share):
                            on_share(index, share)
                        case messages.WantsToCompile():
                            self._on_compile()
                            self._ask_for_turn(worker)
                        case messages.Ended(result, resident_bytes):
                            ended.append((index, result))
                            self._release(worker, resident_bytes)
                        case messages.Failed(error):
                            raise error
                        case None:
                            self._stop([worker])
                            if index in tried_again:
                                raise _died_twice(worker.process.exitcode)
                            tried_again.add(index)
                            waiting.appendleft(index)
        finally:
            self._stop(self._busy())

    def _busy(self) -> list[_Worker]:
        return [worker for worker in self._workers if worker.call is not None]

    def _free_worker(self) -> _Worker | None:
        self._stop([worker for worker in self._workers if worker.call is None and not worker.process.is_alive()])
        for worker in self._workers:
            if worker.call is None:
                return worker
        # By now a fork would copy the driver's arrays, and perhaps a lock that one of its threads holds.
        return self._start("spawn") if len(self._workers) < self._size else None

    def _news(self) -> Iterator[tuple[_Worker, int, object]]:
        """Wait for messages. If none comes, make up a share that adds nothing, so that listeners see time pass."""
        busy = [(worker, worker.call) for worker in self._workers if worker.call is not None]
        ready = wait([worker.connection for worker, _ in busy], _SECONDS_BETWEEN_NEWS) if busy else []
        for worker, index in busy:
            if worker.connection in ready:
                yield worker, index, worker.receive()
            elif not ready:
                yield worker, index, messages.Share(0)

    def _ask_for_turn(self, worker: _Worker) -> None:
        if self._compiling:
            self._waiting_to_compile.append(worker)
        else:
            self._compiling = worker
            worker.send(True)

    def _end_turn(self) -> None:
        for worker in self._waiting_to_compile:
            worker.send(False)
        self._compiling, self._waiting_to_compile = None, []

    def _release(self, worker: _Worker, resident_bytes: int) -> None:
        worker.call, worker.resident_bytes = None, resident_bytes
        if worker is self._compiling and resident_bytes > self._worker_bytes:
            self._stop([worker])
        elif worker is self._compiling:
            self._end_turn()

    def _start(self, method: str) -> _Worker:
        context: Any = multiprocessing.get_context(method)
        if method == "spawn" and sys.platform != "win32":
            resource_tracker.ensure_running()  # Starting it lets signals through again.
        ours, theirs = context.Pipe()
        process = context.Process(target=messages.serve, args=(theirs, self._prepare))
        with theirs, _signals_held():
            process.start()
            self._workers.append(_Worker(process, ours))
        return self._workers[-1]

    def _stop(self, workers: list[_Worker]) -> None:
        """End workers: at once if they are idle, and after a moment for tidying up if they are not."""
        with _signals_held():
            for worker in workers:
                if worker.call is None:
                    worker.process.kill()
                else:
                    worker.process.terminate()
            deadline = time.monotonic() + _SECONDS_TO_LEAVE
            for worker in workers:
                worker.process.join(max(0, deadline - time.monotonic()))
                worker.process.kill()
                worker.process.join()
                worker.connection.close()
                self._workers.remove(worker)
            self._waiting_to_compile = [each for each in self._waiting_to_compile if each not in workers]
            if self._compiling in workers:
                self._end_turn()


@contextlib.contextmanager
def _signals_held() -> Iterator[None]:
    """Put off Ctrl-C and SIGTERM. A process that starts meanwhile puts them off too, until it has its handlers."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _died_twice(exit_code: int | None) -> InputError:
    how = f"signal {-exit_code}" if exit_code and exit_code < 0 else f"status {exit_code}"
    return InputError(
        "worker_died",
        f"A worker ended with {how}, and it was the second to die on the same task."
        " If the machine ran out of memory, set a lower bound on memory, or use fewer workers.",
    )
