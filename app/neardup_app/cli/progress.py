"""Show how far a command is: by bars on a terminal, and for long work by lines in a log."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

ShowProgress = Callable[[str, float, float | None], None]
"""Takes the name of a stage, how much of it is done, and its total if that is known."""
ShowShare = Callable[[str, float], None]
"""Takes the name of a stage, and how much of it is done, from 0 to 1. A stage starts with 0."""

SECONDS_BETWEEN_LINES = 30
_SECONDS_BEFORE_ESTIMATE = 1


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


@contextlib.contextmanager
def stage_progress(*, streams_output: bool = False) -> Iterator[ShowShare]:
    """Yield a function that shows each stage with the time that it has left. `streams_output` is as above."""
    if not sys.stderr.isatty():
        yield _Log().show
        return
    if streams_output and sys.stdout.isatty():
        yield lambda stage, share: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn

    console = Console(stderr=True, soft_wrap=True, markup=False, emoji=False)
    columns = "{task.description}", BarColumn(), TaskProgressColumn(), "{task.fields[time]}"
    with Progress(*columns, console=console, transient=True, redirect_stdout=False, refresh_per_second=4) as bars:
        clock = _StageClock()

        def show_share(stage: str, share: float) -> None:
            if not bars.tasks or bars.tasks[-1].description != stage:
                bars.add_task(stage, total=1, time="")
            bars.update(bars.task_ids[-1], completed=share, time=clock.describe(stage, share))

        yield show_share


class _StageClock:
    def __init__(self) -> None:
        self._stage = ""
        self._share = 0.0
        self._started = 0.0

    def describe(self, stage: str, share: float) -> str:
        """Say how long the stage will take at its pace so far, or how long it took, or nothing if it is too early."""
        if stage != self._stage or share < self._share:
            self._started = time.monotonic()
        self._stage, self._share = stage, share
        seconds = time.monotonic() - self._started
        if round(share, 6) >= 1:
            return f"took {_duration(seconds)}"
        if share == 0 or seconds < _SECONDS_BEFORE_ESTIMATE:
            return ""
        return f"about {_duration(seconds * (1 - share) / share)} left"


class _Log:
    def __init__(self) -> None:
        self._clock = _StageClock()
        self._last_line_at = time.monotonic()

    def show(self, stage: str, share: float) -> None:
        timing = self._clock.describe(stage, share)
        if time.monotonic() - self._last_line_at >= SECONDS_BETWEEN_LINES:
            self._last_line_at = time.monotonic()
            print(f"neardup: {stage}: {share:.0%}{timing and ', '}{timing}", file=sys.stderr, flush=True)


def _duration(seconds: float) -> str:
    """Word a time as roughly as an estimate deserves.

    >>> _duration(0.2), _duration(75), _duration(600), _duration(9000)
    ('1 s', '75 s', '10 min', '2 h 30 min')
    """
    minutes = round(seconds / 60)
    if seconds < 100:
        return f"{max(1, round(seconds))} s"
    return f"{minutes} min" if minutes < 100 else f"{minutes // 60} h {minutes % 60} min"
