"""Algorithms on arrays and strings. No Redis, no HTTP, no settings.

The names in `__all__` are the public library. The modules beneath are private, and may change with any release.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pipeline.compare import Comparison, compare_texts
    from pipeline.errors import InputError
    from pipeline.extract import extract_text
    from pipeline.passages import Passage
    from pipeline.planner import Plan, plan, plan_two_sided
    from pipeline.recipe import signatures

_HOMES = {
    "compare": ["Comparison", "compare_texts"],
    "errors": ["InputError"],
    "extract": ["extract_text"],
    "passages": ["Passage"],
    "planner": ["Plan", "plan", "plan_two_sided"],
    "recipe": ["signatures"],
}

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
    """Each name is imported when first used, so that reading a file does not mean loading numba."""
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(f"pipeline.{home}"), name)
    raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
