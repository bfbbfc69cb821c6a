"""Keep the machine code of kernels on disk, and load it quickly."""

from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from neardup.kernels.source_digest import source_digest


class KernelCache(FunctionCache):  # type: ignore[misc]
    """numba's own cache notices changes to the kernel's file only. This one also covers all that the kernel uses."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Load as numba does, but without setting up its compiler, which takes longer than loading twenty kernels.

        Machine code needs only numba's runtime. If the kernel is not in the cache, the compiler sets itself up.
        """
        rtsys.initialize(context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, str]:
        return super()._index_key(signature, codegen), source_digest(self._py_func)
