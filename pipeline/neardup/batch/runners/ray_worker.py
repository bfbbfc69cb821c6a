"""What a Ray worker does: it sets itself up once, and then runs calls. It imports little until it is set up."""

import gc
import os
import pickle
import sys
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from neardup.batch.runners import process_memory
from neardup.batch.runners.sent_errors import fit_to_send

_OBJECTS_BETWEEN_COLLECTIONS = 200_000


class UnfitNodeError(Exception):
    """A node cannot take part. The message follows the node's name, and ends with the cure."""


@dataclass(frozen=True)
class Setup:
    """Goes with every task, so that a node that joins late, or a worker that replaces another, is checked too."""

    environment: tuple[tuple[str, str], ...] = field(repr=False)
    """Not Ray's `runtime_env`, which its logs and its dashboard show."""
    pickled_prepare: bytes = field(repr=False)


class Outcome(NamedTuple):
    """An error is returned and not raised, so that Ray neither wraps it nor runs the task again."""

    result: Any = None
    error: Exception | None = None


def run(setup: Setup, pickled_call: bytes | None) -> bytes:
    """Return the pickled outcome of a call. With no call, only set this process up."""
    try:
        _set_up(setup)
        return pickle.dumps(Outcome(pickle.loads(pickled_call)() if pickled_call else None))
    except Exception as error:
        return pickle.dumps(Outcome(error=fit_to_send(error)))
    finally:
        process_memory.release_memory()


@cache
def _set_up(setup: Setup) -> None:
    os.environ.update(setup.environment)
    # Where SciPy is installed, numba would load its linear algebra, which no kernel uses. None makes that import fail.
    modules: dict[str, Any] = sys.modules
    modules.setdefault("scipy.linalg", None)
    gc.disable()  # Loading makes many objects and little garbage.
    try:
        pickle.loads(setup.pickled_prepare)()
        process_memory.load_numba()
    finally:
        gc.freeze()
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        gc.enable()
