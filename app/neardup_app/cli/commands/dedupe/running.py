"""Choose where the tasks of `neardup dedupe` run and where they keep their work."""

import contextlib
import tempfile
from argparse import Namespace
from collections.abc import Callable, Iterator
from pathlib import Path

from neardup.batch.request import Request, Signer
from neardup.batch.runners.local import local_runner
from neardup.batch.tasks import Listener, Scheduler
from neardup.batch.work.folders import DiskFolder, MemoryFolder, WorkFolder
from neardup_app.cli.commands.dedupe.on_ray import open_ray
from neardup_app.cli.commands.dedupe.paths import Target
from neardup_app.cli.commands.dedupe.sources import Source
from neardup_app.cli.display import warn
from neardup_app.cli.progress import ShowProgress, progress_bar

_SMALL_BYTES = 8 << 20


class _Terminal(Listener):
    def __init__(self, show_progress: ShowProgress) -> None:
        self._show_progress = show_progress

    def progress(self, stage: str, share: float) -> None:
        self._show_progress(stage, share, 1)

    def warn(self, message: str) -> None:
        warn(message)


@contextlib.contextmanager
def open_scheduler(
    request: Request, sources: list[Source], targets: dict[int, Target], arguments: Namespace
) -> Iterator[tuple[Scheduler, Callable[[], None]]]:
    """Yield the scheduler, and a function that takes the progress bar off the terminal."""
    is_small = sum(source.size for source in sources) <= _SMALL_BYTES and not arguments.ray
    with contextlib.ExitStack() as stack:
        work: WorkFolder = MemoryFolder()
        if not is_small:
            work = DiskFolder(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="neardup-"))))
        if arguments.ray:
            runner = stack.enter_context(open_ray(sources, targets, work, arguments))
        else:
            runner = stack.enter_context(local_runner(arguments.workers, arguments.memory, is_small=is_small))
        progress = stack.enter_context(contextlib.ExitStack())
        listener = _Terminal(progress.enter_context(progress_bar(streams_output=arguments.output == "-")))
        yield Scheduler(work, request, Signer(request.settings), runner, listener, resumes=False), progress.close
