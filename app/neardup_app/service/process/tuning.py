"""Tune the interpreter and the allocator for work in batches."""

import gc
import sys

from neardup_app.allocator import glibc

# The parameters of glibc's mallopt.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_M_ARENA_MAX = -8


def tune_process() -> None:
    # A kernel that ends needs the GIL back, and by default waits 5 ms for a thread that is running Python.
    sys.setswitchinterval(0.0005)
    # A batch's thousands of objects hold no cycles, so looking for some is time lost.
    gc.set_threshold(50_000)
    if glibc:
        # Otherwise each batch's arrays go back to the system, and are faulted in again for the next.
        mallopt = glibc.mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)
        mallopt(_M_ARENA_MAX, 2)
