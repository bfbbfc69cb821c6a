"""Show a progress bar on a terminal."""

import contextlib
import sys
from collections.abc import Callable, Iterator

ShowProgress = Callable[[str, float, float | None], None]
"""Takes the name of a stage, how much of it is done, and its total if that is known."""


@contextlib.contextmanager
def progress_bar(*, streams_output: bool = False) -> Iterator[ShowProgress]:
    """Yield a function that moves a bar on standard error, or one that does nothing if that is not a terminal.

    Pass `streams_output` if the command prints while it works. On a terminal its output would run through the bar, so
    the bar is left out.
    """
    if not sys.stderr.isatty() or (streams_output and sys.stdout.isatty()):
        yield lambda stage, done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True, soft_wrap=True, markup=False, emoji=False)
    with Progress(console=console, transient=True, redirect_stdout=False) as bar:

        def show_progress(stage: str, done: float, total: float | None) -> None:
            is_new_stage = not bar.tasks or bar.tasks[0].description != stage
            if is_new_stage:
                for task in bar.task_ids:
                    bar.remove_task(task)
                bar.add_task(stage, total=total)
            bar.update(bar.task_ids[0], completed=done, total=total)

        yield show_progress
