"""Compile functions with numba, and keep their machine code on disk for as long as it is up to date."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

from neardup.kernels.source_digest import remember_source, source_digest

Function = TypeVar("Function", bound=Callable[..., object])


def kernel(function: Function) -> Function:
    """Compile a function when it is first called. It runs without the GIL, and its machine code is cached."""
    remember_source(function)
    compiled = numba.njit(nogil=True, error_model="numpy")(function)
    # numba raises this where no folder is writable. The kernel is then compiled again in each process.
    with contextlib.suppress(RuntimeError):
        compiled._cache = _KernelCache(function)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """Compile a helper that only kernels call. Its code becomes part of theirs."""
    remember_source(function)
    return cast(Function, numba.njit(forceinline=True, error_model="numpy", no_cpython_wrapper=True)(function))


class _KernelCache(FunctionCache):  # type: ignore[misc]
    """numba's own cache notices changes to the kernel's file only. This one also covers all that the kernel uses."""

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, str]:
        return super()._index_key(signature, codegen), source_digest(self._py_func)
