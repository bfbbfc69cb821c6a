"""Compile functions with numba, and keep their machine code on disk for as long as it is up to date."""

import contextlib
from collections.abc import Callable
from typing import TypeVar, cast

import numba
import numpy as np

from neardup.kernels.cache import KernelCache
from neardup.kernels.source_digest import remember_source

Function = TypeVar("Function", bound=Callable[..., object])

ZERO = cast(int, np.int64(0))
"""Start a position here if it is passed on. For a literal 0, numba compiles each helper a second time."""


def kernel(function: Function) -> Function:
    """Compile a function when it is first called. It runs without the GIL, and its machine code is cached."""
    remember_source(function)
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    # numba raises this where no folder is writable. The kernel is then compiled again in each process.
    with contextlib.suppress(RuntimeError):
        compiled._cache = KernelCache(function)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a helper that only kernels call. Its code becomes part of theirs."""
    remember_source(function)
    return cast(Function, numba.njit(forceinline=True, error_model="numpy", no_cpython_wrapper=True)(function))


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, and that neither allocates nor returns an array.

    Unlike `inline`, it counts no references to its arrays. In code with many branches numba cannot optimise that
    counting away, and it would take most of the time.
    """
    remember_source(function)
    compile_helper = numba.njit(_nrt=False, error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
    return cast(Function, compile_helper(function))
