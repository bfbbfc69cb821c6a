"""Run `neardup`, and write the seconds of each stage of `dedupe` as JSON: `python staged.py TIMES ARGUMENT...`.

A stage lasts until the next one starts, so it includes what the driver does in between.
"""

import json
import sys
import time
from collections import defaultdict
from pathlib import Path
from typing import Any


def main() -> None:
    seconds: dict[str, float] = defaultdict(float)
    current, since = "Starting", time.perf_counter()

    def enter(stage: str) -> None:
        nonlocal current, since
        now = time.perf_counter()
        seconds[current] += now - since
        current, since = stage, now

    from neardup_app import cli
    from neardup_app.cli.commands.dedupe.startup import quick_start

    with quick_start():  # as the command itself imports it
        from neardup_app.cli.commands.dedupe.running import _Terminal

    show_progress = _Terminal.progress

    def progress(self: Any, stage: str, share: float) -> None:
        enter(stage)
        show_progress(self, stage, share)

    _Terminal.progress = progress  # type: ignore[method-assign]
    times, *arguments = sys.argv[1:]
    try:
        sys.exit(cli.main(arguments))
    finally:
        enter("")
        Path(times).write_text(json.dumps(seconds))


if __name__ == "__main__":
    main()
