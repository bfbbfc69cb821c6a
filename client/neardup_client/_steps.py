"""A call is written once, as a generator of steps. Each client carries the steps out in its own way.

A step that fails in httpx is answered with the exception as a value.
"""

import inspect
from collections.abc import Callable, Generator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar, get_args

Result = TypeVar("Result")
Method = TypeVar("Method", bound=Callable[..., Any])


@dataclass(frozen=True, slots=True)
class Send:
    """Answered with the response, whose body is not read yet. `options` are those of `httpx.Client.build_request`."""

    method: str
    path: str
    options: dict[str, Any]


@dataclass(frozen=True, slots=True)
class Receive:
    """Answered with the next piece of the latest response's body, or None at its end."""


@dataclass(frozen=True, slots=True)
class Pause:
    seconds: float


@dataclass(frozen=True, slots=True)
class Load:
    """Answered with the file's bytes."""

    path: Path


@dataclass(frozen=True, slots=True)
class Give(Generic[Result]):
    """Hands items to the caller of an iterator."""

    items: list[Result]


Step = Send | Receive | Pause | Load
Flow = Generator[Step, Any, Result]
Stream = Generator[Step | Give[Result], Any, None]


def adopt(method: Method, call: Callable[..., Any], owner: str, iterator: Any = None) -> Method:
    """Give a client's method the name, docstring and signature of its call, for `help` and for mocks."""
    signature = inspect.signature(call)
    steps, _, result = get_args(signature.return_annotation)
    if iterator:
        result = iterator[get_args(get_args(steps)[-1])]
    method.__name__, method.__qualname__, method.__doc__ = call.__name__, f"{owner}.{call.__name__}", call.__doc__
    method.__annotations__ = {**call.__annotations__, "return": result}
    vars(method)["__signature__"] = signature.replace(return_annotation=result)
    return method
