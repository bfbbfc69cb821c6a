"""Keep coverage from tracing code that it does not measure. `make test` has every Python process run this at its start.

While a tracer is set, all Python code runs at about half speed, whether or not its lines are counted. Most of what a
short process runs is the import of libraries.
"""

import functools
import importlib._bootstrap
import re
import sys

# These run none of this project's code. Ray's workers do, so of Ray only the agents and monitors are here.
_OTHER_PROGRAMS = re.compile(r"-m (mypy|pip)\b|/bin/schemathesis |/pyproject_hooks/|/ray/\S*(agent|main|monitor)\.py")


def untraced(function):
    """Wrap a function, so that tracing pauses in the calling thread while it runs."""

    @functools.wraps(function)
    def call(*args, **kwargs):
        tracer = sys.gettrace()
        sys.settrace(None)
        try:
            return function(*args, **kwargs)
        finally:
            sys.settrace(tracer)

    return call


def _import_libraries_untraced():
    """Wrap the function that loads a module for the first time. An import hook would not cover the search for it."""
    load = importlib._bootstrap._find_and_load
    load_untraced = untraced(load)

    def find_and_load(name, *args, **kwargs):
        is_ours = name.startswith(("neardup", "pipeline", "tests", "benchmarks"))
        module = (load if is_ours else load_untraced)(name, *args, **kwargs)
        if name == "numba":
            _get_machine_code_untraced(module.core)
        return module

    importlib._bootstrap._find_and_load = find_and_load


def _get_machine_code_untraced(numba):
    numba.compiler.compile_extra = untraced(numba.compiler.compile_extra)
    numba.caching.Cache._load_overload = untraced(numba.caching.Cache._load_overload)


# A measured process has started coverage by now, from a .pth file.
if __name__ == "sitecustomize" and "coverage" in sys.modules:
    if _OTHER_PROGRAMS.search(" ".join(sys.orig_argv[:4])):
        sys.modules["coverage"].Coverage.current().stop()
    else:
        _import_libraries_untraced()
