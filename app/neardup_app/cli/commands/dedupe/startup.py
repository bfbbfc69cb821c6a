"""Shorten the start of `neardup dedupe`. On a few thousand records, loading numba takes longer than the work."""

import contextlib
import gc
import os
import sys
from collections.abc import Iterator
from typing import Any


@contextlib.contextmanager
def quick_start() -> Iterator[None]:
    """Switch off, for the block, what slows the loading of numpy and numba. Import them inside it."""
    # numpy would start threads that spin and are never used.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Where SciPy is installed, numba loads its linear algebra, which no kernel uses. None makes that import fail.
    modules: dict[str, Any] = sys.modules
    modules.setdefault("scipy.linalg", None)
    # Loading makes many objects and little garbage. Searching them for cycles would slow both start and exit.
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        if modules["scipy.linalg"] is None:
            del modules["scipy.linalg"]
