"""Read the documents of a file that holds many, in bounded memory. The package `formats` lists what can be read."""

import importlib
from typing import TYPE_CHECKING

from neardup.files.records.record import FileRecord, FileRecords

if TYPE_CHECKING:
    from neardup.files.records.formats import FORMAT_NAMES
    from neardup.files.records.kept import write_kept
    from neardup.files.records.read import read_records

__all__ = ["FORMAT_NAMES", "FileRecord", "FileRecords", "read_records", "write_kept"]

_MODULE_OF = {"FORMAT_NAMES": "formats", "read_records": "read", "write_kept": "kept"}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Import the formats when they are first used, so that `deduplicate` can use `fields` without them."""
        if name not in _MODULE_OF:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_MODULE_OF[name]}"), name)
