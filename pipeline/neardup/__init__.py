"""The neardup library: remove near duplicates, compare texts, read files and plan an index, with no service.

The names in `__all__` are public. The modules beneath them are private, and may change with any release.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from neardup.compare import Comparison, compare_texts
    from neardup.deduplication.call import deduplicate
    from neardup.deduplication.results import Deduplicated, Duplicate, Group, Keeper
    from neardup.errors import InputError
    from neardup.explain.differences import Differences, OnlyIn, differences
    from neardup.files.documents import extract_text
    from neardup.files.warning import FileWarning
    from neardup.lsh.planner import Plan, plan, plan_two_sided
    from neardup.passages import Passage
    from neardup.passages.many.call import compare_all
    from neardup.passages.many.results import CommonPassage, Overlap, Overlaps
    from neardup.signing import signatures

__all__ = [
    "CommonPassage",
    "Comparison",
    "Deduplicated",
    "Differences",
    "Duplicate",
    "FileWarning",
    "Group",
    "InputError",
    "Keeper",
    "OnlyIn",
    "Overlap",
    "Overlaps",
    "Passage",
    "Plan",
    "compare_all",
    "compare_texts",
    "deduplicate",
    "differences",
    "extract_text",
    "plan",
    "plan_two_sided",
    "signatures",
]

_MODULE_OF = {
    "CommonPassage": "neardup.passages.many.results",
    "Comparison": "neardup.compare",
    "Deduplicated": "neardup.deduplication.results",
    "Differences": "neardup.explain.differences",
    "Duplicate": "neardup.deduplication.results",
    "FileWarning": "neardup.files.warning",
    "Group": "neardup.deduplication.results",
    "InputError": "neardup.errors",
    "Keeper": "neardup.deduplication.results",
    "OnlyIn": "neardup.explain.differences",
    "Overlap": "neardup.passages.many.results",
    "Overlaps": "neardup.passages.many.results",
    "Passage": "neardup.passages",
    "Plan": "neardup.lsh.planner",
    "compare_all": "neardup.passages.many.call",
    "compare_texts": "neardup.compare",
    "deduplicate": "neardup.deduplication.call",
    "differences": "neardup.explain.differences",
    "extract_text": "neardup.files.documents",
    "plan": "neardup.lsh.planner",
    "plan_two_sided": "neardup.lsh.planner",
    "signatures": "neardup.signing",
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Import a public name when it is first used, so that reading a file does not load numba."""
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = globals()[name] = getattr(importlib.import_module(_MODULE_OF[name]), name)
        return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
