"""Measure the memory of this process, and give back what it no longer uses."""

import contextlib
import ctypes
import gc
import mmap
import sys
from collections.abc import Iterator
from pathlib import Path

_ASSUMED_BYTES = 192 << 20
"""For a system that does not tell."""
_OBJECTS_BETWEEN_COLLECTIONS = 200_000


def resident_bytes() -> int:
    """Return the RSS of this process, or its peak where only that is known."""
    if sys.platform == "linux":
        return int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE
    if sys.platform == "darwin":
        import resource

        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return _ASSUMED_BYTES


def load_numba() -> None:
    """Load what the first call of a kernel would. It is much of a process's memory, and forked workers inherit it."""
    import numba.np.arrayobj  # noqa: F401 - every cached kernel refers to it
    from numba.core.registry import cpu_target
    from numba.core.runtime import rtsys

    rtsys.initialize(cpu_target.target_context)


@contextlib.contextmanager
def collecting_seldom() -> Iterator[None]:
    """Switch the garbage collector on, but keep it away from the libraries' objects, which live for ever."""
    before = gc.get_threshold()
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    gc.enable()
    try:
        yield
    finally:
        gc.set_threshold(*before)


def release_memory() -> None:
    """Free cycles, and have glibc give back what it holds between live blocks."""
    gc.collect()
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "malloc_trim"):
        libc.malloc_trim(0)
