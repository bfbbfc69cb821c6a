"""Hash everything that goes into a kernel's machine code, so that a change to any of it forces a new compilation.

numba copies into a kernel the helpers that it calls and the values of the constants and tables that it reads,
whichever file they come from.
"""

import hashlib
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import numpy as np
from numba.extending import is_jitted

_COMPILER_OPTIONS_FILE = str(Path(__file__).with_name("jit.py"))


def remember_source(function: Callable[..., object]) -> None:
    """Hash a function's file now, while it is being imported. By the time it is compiled, the file may be newer."""
    _file_digest(_COMPILER_OPTIONS_FILE)
    _file_digest(function.__code__.co_filename)


@cache
def source_digest(function: FunctionType) -> str:
    """Hash a kernel's source file, those of the helpers that it reaches, and the constants that they all read."""
    digest = hashlib.sha256(_file_digest(_COMPILER_OPTIONS_FILE))
    reached = [function]
    for current in reached:  # the list grows as helpers are found
        digest.update(_file_digest(current.__code__.co_filename))
        digest.update(_value_bytes(current.__defaults__))
        for value in _globals_used_by(current):
            if not is_jitted(value):
                digest.update(_value_bytes(value))
            elif (helper := vars(value)["py_func"]) not in reached:
                reached.append(helper)
    return digest.hexdigest()


def _globals_used_by(function: FunctionType) -> Iterator[object]:
    """Yield the global values that a function names, directly (`mix`) or through a module (`hashing.mix`)."""
    names = list(dict.fromkeys(_names_in(function.__code__)))
    namespaces = [function.__globals__]
    seen_modules: set[ModuleType] = set()
    for namespace in namespaces:  # the list grows as modules are found
        for value in (namespace[name] for name in names if name in namespace):
            if not isinstance(value, ModuleType):
                yield value
            elif value is not np and value not in seen_modules:
                seen_modules.add(value)
                namespaces.append(vars(value))


def _names_in(code: CodeType) -> Iterator[str]:
    """Yield the global and attribute names in some code, its comprehensions and inner functions included."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _value_bytes(value: object) -> bytes:
    """Spell out a constant, the same way in every process."""
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}".encode() + value.tobytes()
    if isinstance(value, tuple):
        return b"(" + b",".join(map(_value_bytes, value)) + b")"
    if isinstance(value, int | float | str | bytes | np.generic):
        return f"{type(value).__name__}:{value!r};".encode()
    # A class or a library's function. The fields of a named tuple decide how a kernel lays it out.
    return f"{getattr(value, '__qualname__', '')}{getattr(value, '_fields', '')};".encode()


@cache
def _file_digest(path: str) -> bytes:
    return hashlib.sha256(Path(path).read_bytes()).digest()
