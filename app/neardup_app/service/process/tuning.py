"""Settings of the interpreter and the allocator that suit batches."""

import ctypes
import gc
import platform
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD, _M_ARENA_MAX = -1, -3, -8
_glibc = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def tune_process() -> None:
    # A kernel that ends needs the GIL back, and by default waits 5 ms for a thread that is running Python.
    sys.setswitchinterval(0.0005)
    # A batch's thousands of objects hold no cycles, so looking for some is time lost.
    gc.set_threshold(50_000)
    if _glibc:
        # Otherwise each batch's arrays go back to the system, and are faulted in again for the next.
        mallopt = _glibc.mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 64 << 20)
        mallopt(_M_ARENA_MAX, 2)


def release_memory() -> None:
    """Give back what the allocator holds between live blocks, so that one large request is not paid for for ever."""
    if _glibc:
        _glibc.malloc_trim(0)
