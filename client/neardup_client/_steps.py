"""Define the steps that a call is made of.

A call is written once, as a generator that yields steps and is sent each step's result. It waits for nothing itself,
so the blocking runner and the asyncio runner can both carry it out. A step that fails in httpx gets the exception as
its result, and the call decides whether to try again.
"""

from collections.abc import Generator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, TypeVar

Result = TypeVar("Result")


@dataclass(frozen=True, slots=True)
class Send:
    """Send a request. The result is the response, whose body is not read yet."""

    method: str
    path: str
    options: dict[str, Any] = field(default_factory=dict)
    """Keyword arguments of `httpx.Client.build_request`."""


@dataclass(frozen=True, slots=True)
class Receive:
    """Read on in the latest response. The result is the next piece of its body, or None at its end."""


@dataclass(frozen=True, slots=True)
class Pause:
    seconds: float


@dataclass(frozen=True, slots=True)
class Load:
    """Read a file. The result is its bytes."""

    path: Path


@dataclass(frozen=True, slots=True)
class Give(Generic[Result]):
    """Hand items to the caller of an iterator."""

    items: list[Result]


Step = Send | Receive | Pause | Load

Flow = Generator[Step, Any, Result]
"""A call that returns one result."""

Stream = Generator[Step | Give[Result], Any, None]
"""A call that gives its results as they arrive."""
