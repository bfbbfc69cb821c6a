"""Tasks, and the scheduler that runs each of them once, even if the run is killed and started again."""

import hashlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, ClassVar, Generic, Protocol, TypeVar, get_type_hints, runtime_checkable

from pydantic import TypeAdapter

from neardup.batch.request import Request, Signer
from neardup.batch.work.folders import WorkFolder

Result = TypeVar("Result")

_MARKER_SUFFIX = ".done"

share_listener: ContextVar[Callable[[float], object]] = ContextVar("share_listener", default=lambda share: None)
"""Set by a runner that wants to hear how far a task is."""


def report_share(share: float) -> None:
    """Say how much of the current task is done, from 0 to 1. This may raise, if the run has been given up."""
    share_listener.get()(share)


@dataclass(frozen=True)
class Context:
    """What every task is given. It is pickled if tasks run in other processes."""

    work: WorkFolder
    request: Request
    signer: Signer
    memory: int
    """The bytes that the task may use."""


class Task(Generic[Result]):
    """A subclass is a frozen dataclass. Its `repr` and the request must settle what it does, since they name it.

    The result is small and made of plain values. All else goes into work files whose names start with the task's.
    """

    stage: ClassVar[str]

    @property
    def weight(self) -> float:
        """How long it takes, compared with the other tasks of its stage."""
        return 1

    def run(self, context: Context, name: str) -> Result:
        raise NotImplementedError

    def still_holds(self, result: Result) -> bool:
        """Check what an earlier run of this task left outside the work folder."""
        return True


class Runner(Protocol):
    @property
    def workers(self) -> int: ...

    @property
    def task_memory(self) -> int:
        """The bytes that each of `workers` tasks may use at the same time."""

    @property
    def lone_task_memory(self) -> int:
        """The bytes that a task may use while no other runs."""

    def reserve(self, documents: int, bytes_each: int) -> None:
        """Make room for what the driver holds of each document, or raise `InputError`."""

    def run(
        self, calls: Sequence[Callable[[], Any]], on_share: Callable[[int, float], object]
    ) -> Iterator[tuple[int, Any]]:
        """Start the calls in order, and yield the index and the result of each as it ends, or raise its exception.

        A runner may pass on what a call gives to `report_share`, with its index.
        """


@runtime_checkable
class MakesRoom(Protocol):
    """A runner that has `lone_task_memory` only once it has given up its workers."""

    def run_alone(
        self, calls: Sequence[Callable[[], Any]], on_share: Callable[[int, float], object]
    ) -> Iterator[tuple[int, Any]]:
        """Do as `Runner.run`, one call at a time."""


class Listener:
    """Hears how a run is going. `progress` may stop the run by raising."""

    def progress(self, stage: str, share: float) -> None:
        """Called at the start of each stage, and then as it goes from 0 to 1."""

    def warn(self, message: str) -> None:
        """Called with something that the user should know before the run ends."""


class Scheduler:
    def __init__(
        self, work: WorkFolder, request: Request, signer: Signer, runner: Runner, listener: Listener, *, resumes: bool
    ) -> None:
        """With `resumes`, each finished task leaves a marker with its result, and one that has a marker is not run."""
        self.work = work
        self.request = request
        self.signer = signer
        self.runner = runner
        self.listener = listener
        self._resumes = resumes
        self._markers = markers_in(work) if resumes else set()
        self._named = 0
        self.basis = repr(request)
        """What all tasks depend on, beside their own fields."""

    def results(self, tasks: Sequence[Task[Result]], *, here: bool = False) -> list[Result]:
        """Run the tasks of one stage, and return their results in order. `here` runs them in this process."""
        if here:
            context = Context(self.work, self.request, self.signer, self.runner.task_memory)
            return _run_here(tasks, context, [self.name_for(task.stage, task) for task in tasks], self.listener)
        by_index = dict(self.as_they_end(tasks))
        return [by_index[index] for index in range(len(tasks))]

    def as_they_end(self, tasks: Sequence[Task[Result]], *, alone: bool = False) -> Iterator[tuple[int, Result]]:
        """Run the tasks of one stage, and yield the index and the result of each. `alone` runs one at a time."""
        if not tasks:
            return
        names = [self.name_for(task.stage, task) for task in tasks]
        waiting = []
        for index, (task, name) in enumerate(zip(tasks, names, strict=True)):
            result = self._earlier_result(task, name)
            if result is None:
                waiting.append(index)
            else:
                yield index, result
        if not waiting:
            return

        progress = _StageProgress({index: tasks[index] for index in waiting}, self.listener)
        context = Context(self.work, self.request, self.signer, self.runner.task_memory)
        if alone:
            context = replace(context, memory=self.runner.lone_task_memory)
        elif self.runner.workers > 1:
            waiting.sort(key=lambda index: -tasks[index].weight)  # or a long task might start last
        run = self.runner.run_alone if alone and isinstance(self.runner, MakesRoom) else self.runner.run
        for together in [[index] for index in waiting] if alone else [waiting]:
            calls = [partial(_run, tasks[index], context, names[index], self._resumes) for index in together]
            for place, result in run(calls, partial(progress.update_among, together)):
                progress.update(together[place], 1)
                yield together[place], result

    def name_for(self, stage: str, described: object) -> str:
        """Name a task or a file by all that it depends on, so that a change of any input gives another name."""
        prefix = stage.split()[0].lower()
        if not self._resumes:
            self._named += 1
            return f"{prefix}-{self._named}"
        description = described if isinstance(described, bytes) else ascii(described).encode()
        digest = hashlib.blake2b(ascii(self.basis).encode() + description, digest_size=12)
        return f"{prefix}-{digest.hexdigest()}"

    def _earlier_result(self, task: Task[Result], name: str) -> Result | None:
        if name + _MARKER_SUFFIX not in self._markers:
            return None
        try:
            checksum, _, content = self.work.read(name + _MARKER_SUFFIX).tobytes().partition(b" ")
            if checksum != _checksum(content):
                return None
            result: Result = _result_format(type(task).run).validate_json(content)
        except (FileNotFoundError, ValueError):
            return None
        return result if task.still_holds(result) else None


class _StageProgress:
    """Counts only the tasks that are still to run, since those of an earlier run say nothing about the time left."""

    def __init__(self, tasks: Mapping[int, Task[Any]], listener: Listener) -> None:
        self._stage = next(iter(tasks.values())).stage
        self._listener = listener
        self._weights = {index: max(task.weight, 1) for index, task in tasks.items()}
        self._total = sum(self._weights.values())
        self._shares = dict.fromkeys(tasks, 0.0)
        self._done = 0.0
        listener.progress(self._stage, 0)

    def update(self, index: int, share: float) -> None:
        gain = max(0.0, min(share, 1) - self._shares[index])
        self._shares[index] += gain
        self._done += gain * self._weights[index]
        self._listener.progress(self._stage, min(1, self._done / self._total))

    def update_among(self, indexes: list[int], place: int, share: float) -> None:
        self.update(indexes[place], share)


def _run(task: Task[Result], context: Context, name: str, leaves_marker: bool) -> Result:
    result = task.run(context, name)
    if leaves_marker and (content := _as_json(task, result)):
        with context.work.create(name + _MARKER_SUFFIX) as marker:
            marker.write(_checksum(content) + b" " + content)
    return result


def _run_here(tasks: Sequence[Task[Result]], context: Context, names: list[str], listener: Listener) -> list[Result]:
    if not tasks:
        return []
    progress = _StageProgress(dict(enumerate(tasks)), listener)
    results = []
    for index, (task, name) in enumerate(zip(tasks, names, strict=True)):
        token = share_listener.set(partial(progress.update, index))
        try:
            results.append(task.run(context, name))
        finally:
            share_listener.reset(token)
        progress.update(index, 1)
    return results


def _as_json(task: Task[Result], result: Result) -> bytes | None:
    """Return None for a result that JSON cannot hold, such as a name that is not Unicode. Its task will run again."""
    adapter = _result_format(type(task).run)
    try:
        content = adapter.dump_json(result)
        return content if adapter.validate_json(content) == result else None
    except ValueError:
        return None


def _checksum(content: bytes) -> bytes:
    return hashlib.blake2b(content, digest_size=8).hexdigest().encode()


def markers_in(work: WorkFolder) -> set[str]:
    """Name the markers that finished tasks have left."""
    return {name for name in work.names() if name.endswith(_MARKER_SUFFIX)}


@cache
def _result_format(run: Callable[..., Any]) -> TypeAdapter[Any]:
    """Markers are JSON, because unpickling would run the code of whoever can write to the work folder."""
    return TypeAdapter(get_type_hints(run)["return"])
