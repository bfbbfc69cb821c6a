"""The library under the name that it had in release 1. New programs use `import neardup`."""

from typing import TYPE_CHECKING

import neardup

if TYPE_CHECKING:
    from neardup import (
        Comparison,
        InputError,
        Passage,
        Plan,
        compare_texts,
        extract_text,
        plan,
        plan_two_sided,
        signatures,
    )

__all__ = [
    "Comparison",
    "InputError",
    "Passage",
    "Plan",
    "compare_texts",
    "extract_text",
    "plan",
    "plan_two_sided",
    "signatures",
]


def __getattr__(name: str) -> object:
    """Fetch a name from `neardup` when it is first used, so that reading a file does not load numba."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(neardup, name)
