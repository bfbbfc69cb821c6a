"""Run a command, and measure its time and the memory of all its processes. This reads /proc, so it needs Linux."""

import contextlib
import os
import subprocess
import tempfile
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

_SECONDS_BETWEEN_SAMPLES = 0.05
_PAGE_BYTES = os.sysconf("SC_PAGE_SIZE")
_OFFLINE = {
    "DAFT_ANALYTICS_ENABLED": "0",
    "DO_NOT_TRACK": "1",
    "HF_HUB_DISABLE_TELEMETRY": "1",
    "HF_HUB_OFFLINE": "1",
    "RAY_USAGE_STATS_ENABLED": "0",
    "SCARF_NO_ANALYTICS": "true",
}


class Usage(NamedTuple):
    seconds: float
    peak_bytes: int
    """The largest sum of resident memory. A page that processes share counts once for each of them."""

    def __str__(self) -> str:
        return f"{self.seconds:7.1f} s {self.peak_bytes >> 20:6,} MiB"


class CommandFailed(Exception):
    """Holds the exit code and the end of what the command printed."""


def measure(command: Sequence[str | Path]) -> Usage:
    """Run a command to its end, with usage reports and downloads turned off."""
    ended = threading.Event()
    began = time.perf_counter()
    with (
        tempfile.TemporaryFile() as log,  # a pipe would stay open while any process that the command left is alive
        subprocess.Popen(command, env=os.environ | _OFFLINE, stdout=log, stderr=log) as process,
        ThreadPoolExecutor(1) as pool,
    ):
        peak_bytes = pool.submit(_peak_bytes_until, ended, process.pid)
        try:
            process.wait()
            seconds = time.perf_counter() - began
        finally:
            ended.set()
        if process.returncode:
            log.seek(0)
            last_line = log.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise CommandFailed(f"failed with exit code {process.returncode}: {last_line}")
    return Usage(seconds, peak_bytes.result())


def _peak_bytes_until(ended: threading.Event, root: int) -> int:
    family = {root}
    known: set[int] = set()
    peak_bytes = 0
    while not ended.wait(_SECONDS_BETWEEN_SAMPLES):
        # Only new processes are asked for their parent. That is cheap, and one that is orphaned later still counts.
        running = {int(entry.name) for entry in os.scandir("/proc") if entry.name.isdigit()}
        parents = {pid: _parent(pid) for pid in running - known}
        while children := {pid for pid, parent in parents.items() if parent in family} - family:
            family |= children
        family &= running
        known = running
        peak_bytes = max(peak_bytes, sum(map(_resident_bytes, family)))
    return peak_bytes


def _parent(pid: int) -> int | None:
    with contextlib.suppress(OSError, IndexError):
        return int(Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].split()[1])
    return None


def _resident_bytes(pid: int) -> int:
    with contextlib.suppress(OSError, IndexError):
        return _PAGE_BYTES * int(Path(f"/proc/{pid}/statm").read_bytes().split()[1])
    return 0
