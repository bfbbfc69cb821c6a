"""Compile the helpers of the cleaning kernels."""

from typing import cast

import numba
import numpy as np

from neardup.kernels.jit import Function
from neardup.kernels.source_digest import remember_source

ZERO = cast(int, np.int64(0))
"""Start a position here if it is passed on. For a literal 0, numba compiles each helper a second time."""


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, and that neither allocates nor returns an array.

    Unlike `inline`, it counts no references to its arrays. In code with many branches numba cannot optimise that
    counting away, and it would take most of the time.
    """
    remember_source(function)
    return cast(
        Function, numba.njit(_nrt=False, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)(function)
    )
