"""Choose where the tasks of `neardup dedupe` run and where they keep their work."""

import contextlib
import errno
import sys
import tempfile
from argparse import Namespace
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path

from neardup.batch.request import Request, Signer
from neardup.batch.runners.local import local_runner
from neardup.batch.tasks import Listener, Runner, Scheduler
from neardup.batch.work.folders import DiskFolder, MemoryFolder, WorkFolder
from neardup_app.cli import exits
from neardup_app.cli.commands.dedupe import sizing
from neardup_app.cli.commands.dedupe.on_ray import open_ray
from neardup_app.cli.commands.dedupe.paths import Target
from neardup_app.cli.commands.dedupe.places import place_for
from neardup_app.cli.commands.dedupe.resuming import kept_work
from neardup_app.cli.commands.dedupe.sources import Source
from neardup_app.cli.commands.dedupe.stopping import raise_if_stopped
from neardup_app.cli.display import warn
from neardup_app.cli.file_reader import FileReader
from neardup_app.cli.progress import ShowShare, stage_progress


class _Terminal(Listener):
    def __init__(self, show_share: ShowShare) -> None:
        self._show_share = show_share

    def progress(self, stage: str, share: float) -> None:
        raise_if_stopped()
        self._show_share(stage, share)

    def warn(self, message: str) -> None:
        warn(message)


@contextlib.contextmanager
def open_scheduler(
    request: Request, sources: list[Source], targets: dict[int, Target], arguments: Namespace
) -> Iterator[tuple[Scheduler, Callable[[], None]]]:
    """Yield the scheduler, and a function that takes the progress bars off the terminal."""
    signer = Signer(request.settings)
    is_small = not arguments.ray and sizing.is_small(sources, signer, arguments)
    place = place_for(targets, arguments) if arguments.work or not is_small else None
    with contextlib.ExitStack() as stack:
        work: WorkFolder
        if place:
            work = place.folder
            stack.enter_context(_explaining_a_full_disk(place.label))
            stack.enter_context(kept_work(place, request, sources, targets, arguments))
        elif is_small and arguments.memory is None:
            work = MemoryFolder()
        else:
            stack.enter_context(_explaining_a_full_disk(tempfile.gettempdir()))
            work = DiskFolder(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="neardup-"))))
        if arguments.ray:
            runner = stack.enter_context(open_ray(sources, targets, work, arguments))
        else:
            runner = stack.enter_context(_on_this_machine(sources, work, arguments, is_small=is_small))
        # The bars come last, as they start a thread, after which workers could not be forked.
        progress = stack.enter_context(contextlib.ExitStack())
        listener = _Terminal(progress.enter_context(stage_progress(streams_output=arguments.output == "-")))
        yield Scheduler(work, request, signer, runner, listener, resumes=place is not None), progress.close


@contextlib.contextmanager
def _on_this_machine(
    sources: list[Source], work: WorkFolder, arguments: Namespace, *, is_small: bool
) -> Iterator[Runner]:
    before = tempfile.tempdir, FileReader.child_processes
    temporary = str(work.path) if isinstance(work, DiskFolder) else None
    try:
        with local_runner(
            arguments.workers,
            arguments.memory,
            is_small=is_small,
            least_task_bytes=sizing.least_task_bytes(sources),
            client_bytes=sizing.client_bytes(arguments),
            prepare=partial(_prepare_process, temporary, 1 if arguments.workers else FileReader.child_processes),
            warn=warn,
            on_compile=cache(_say_compiling),  # once
        ) as runner:
            yield runner
    finally:
        tempfile.tempdir, FileReader.child_processes = before


def _say_compiling() -> None:
    """Explain why the bars stand still. A log is spared this, since a program may take any message for a fault."""
    if sys.stderr.isatty():
        warn("Compiling for this machine, which can take a minute. Later runs reuse the result.")


def _prepare_process(temporary: str | None, most_children: int, task_memory: int) -> None:
    """Put temporary files in the work folder, since /tmp may be small or in RAM, and fit the children to the memory."""
    tempfile.tempdir = temporary
    FileReader.child_processes = max(1, min(most_children, task_memory // sizing.PARSER_BYTES))


@contextlib.contextmanager
def _explaining_a_full_disk(folder: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise exits.Failure(
            f"{error.strerror}. Beside any output, the run needs room for its work in {folder}: about twice the"
            " unpacked input. Make room, or give --work a folder on another disk."
        ) from None
