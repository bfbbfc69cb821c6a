"""Notice that this process compiles a kernel, because the cache lacks it."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from numba.core import event


class _Listener(event.Listener):  # type: ignore[misc]
    def __init__(self, on_compile: Callable[[], object]) -> None:
        self._on_compile = on_compile

    def on_start(self, compiling: object) -> None:
        self._on_compile()

    def on_end(self, compiling: object) -> None:
        pass


def watching_the_compiler(on_compile: Callable[[], object]) -> AbstractContextManager[object]:
    """Call `on_compile` before each function that is compiled in the block. A fork would inherit this."""
    watching: AbstractContextManager[object] = event.install_listener("numba:compile", _Listener(on_compile))
    return watching
