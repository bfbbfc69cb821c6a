"""Reach the C library's allocator, where that is glibc's."""

import ctypes
import platform

glibc = ctypes.CDLL(None) if platform.libc_ver()[0] == "glibc" else None


def release_memory() -> None:
    """Give back what the allocator holds between live blocks, so that a large request does not keep it for ever."""
    if glibc:
        glibc.malloc_trim(0)
