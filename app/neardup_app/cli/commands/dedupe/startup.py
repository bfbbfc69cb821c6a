"""Shorten the start of `neardup dedupe`. On a few thousand records, loading numba takes longer than the work."""

import contextlib
import gc
import os
import sys
from collections.abc import Iterator
from typing import Any

# numba imports these wherever they are installed, and no kernel uses them.
_UNUSED_MODULES = ("coverage", "scipy", "scipy.linalg")


@contextlib.contextmanager
def quick_start() -> Iterator[None]:
    """Switch off, for the block, what slows the loading of numpy and numba. Import them inside it."""
    # numpy would start threads that spin and are never used.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    modules: dict[str, Any] = sys.modules
    for name in _UNUSED_MODULES:
        modules.setdefault(name, None)  # None makes an import fail.
    # Loading makes many objects and little garbage. Searching them for cycles would slow both start and exit.
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        for name in _UNUSED_MODULES:
            if modules[name] is None:
                del modules[name]
