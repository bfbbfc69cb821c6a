"""Share out a bound on memory among the driver, the workers and their tasks."""

import math
import re
from dataclasses import dataclass

from neardup.errors import InputError

MIB = 1 << 20
LEAST_TASK_BYTES = 48 * MIB

_KERNEL_BYTES = 32 * MIB
"""What a process grows by as it loads the kernels."""
_UNCOUNTED_BYTES = 32 * MIB
"""What a task holds beside the data that it counts: a chunk, buffers, and gaps between blocks."""
_HELPER_BYTES = 16 * MIB
"""The process with which `multiprocessing` tracks spawned workers."""
_STEP_BYTES = 16 * MIB
"""Measures are rounded up to this, so that a run that resumes cuts its tasks as the earlier one did."""
_SIZE = re.compile(r"(\d{1,15}(?:\.\d+)?) ?([KMGT])(?:i?B)?", re.IGNORECASE | re.ASCII)


def parse_size(given: str) -> int | None:
    """Return the bytes of a size that has a unit, or None if it is no such size.

    >>> parse_size("1.5G"), parse_size("2 KiB"), parse_size("800")
    (1610612736, 2048, None)
    """
    found = _SIZE.fullmatch(given)
    return int(float(found[1]) * 1024 ** (1 + "KMGT".index(found[2].upper()))) if found else None


def process_bytes(measured: int, *, has_kernels: bool = False) -> int:
    """Return what to allow for a process between tasks, given its RSS."""
    return math.ceil(measured / _STEP_BYTES) * _STEP_BYTES + (0 if has_kernels else _KERNEL_BYTES)


@dataclass(frozen=True)
class Budget:
    """All in bytes. With one worker, the driver runs the tasks itself."""

    bound: int
    driver: int
    worker: int
    least_task: int

    def task_memory(self, workers: int) -> int:
        return self._for_tasks(workers) // workers - _UNCOUNTED_BYTES

    def workers_that_fit(self, wanted: int) -> int:
        """Return how many of the wanted workers fit, or raise `InputError` if not even one process does."""
        if self.bound < self.least_bound(1):
            # The next run measures anew, and may round up once more.
            least = math.ceil(self.least_bound(1) / MIB) + _STEP_BYTES // MIB
            raise InputError(
                "too_little_memory",
                f"The memory bound of {self.bound // MIB:,} MiB is too small. Allow {least}M or more.",
            )
        each = self.worker + self.least_task + _UNCOUNTED_BYTES
        return max(1, min(wanted, (self.bound - self.driver - _HELPER_BYTES) // each))

    def least_bound(self, workers: int) -> int:
        return self.bound - self._for_tasks(workers) + workers * (self.least_task + _UNCOUNTED_BYTES)

    def _for_tasks(self, workers: int) -> int:
        return self.bound - self.driver - (_HELPER_BYTES + workers * self.worker if workers > 1 else 0)
