"""Find the files that an argument leads to: itself, those in a folder, or those that match a glob."""

import os
import re
from collections.abc import Iterator
from fnmatch import fnmatchcase
from typing import NamedTuple

from neardup.storage.urls import WEB_SCHEMES, scheme_of
from neardup_app.cli.stored import path_at
from neardup_app.cli.stored.interface import Names, StoredPath, is_passed_over

_WILDCARD = re.compile(r"[*?]|\[.+\]")
_ANY_FOLDERS = "**"


class Found(NamedTuple):
    path: StoredPath
    names: Names
    """Its path from the start of the search."""
    in_folder: bool
    """Whether a folder led to it. A file that matches a glob counts as named, as if the shell had expanded that."""


class Search(NamedTuple):
    """A folder, and a pattern for what follows it. An empty pattern takes all that is in the folder."""

    start: StoredPath
    pattern: Names = ()
    """A last part that is empty, as after a final slash, says that only folders match."""

    def files(self) -> Iterator[Found]:
        return _matching(self.start, self.pattern, ())

    def would_find(self, names: Names) -> bool:
        """Return whether a file with this path from the start would be among the `files`."""
        return _matched_depth(self.pattern, names) is not None


def search_for_glob(given: str) -> Search | None:
    """Split a glob after its fixed start. Return None if the argument is no glob, or that start is no folder."""
    if scheme_of(given) in WEB_SCHEMES:
        return None
    parts = (given if scheme_of(given) else given.replace(os.sep, "/")).split("/")
    # The host of a URL is never a pattern.
    for index in range(3 if scheme_of(given) else 0, len(parts)):
        # A folder whose name looks like a pattern is itself.
        if _WILDCARD.search(parts[index]) and path_at("/".join(parts[: index + 1])).looked_up()[0] is None:
            kind, start = path_at("/".join([*parts[:index], ""]) or ".").looked_up()
            pattern = [part for part in parts[index:-1] if part not in ("", ".")]
            return Search(start, (*pattern, parts[-1])) if kind == "folder" else None
    return None


def looks_like_glob(given: str) -> bool:
    return scheme_of(given) not in WEB_SCHEMES and bool(_WILDCARD.search(path_at(given).label))


def _matching(folder: StoredPath, pattern: Names, before: Names) -> Iterator[Found]:
    """Go down level by level, so that only the folders that match are listed, until `**` or the pattern's end."""
    if pattern in ((), ("",)) or pattern[0] == _ANY_FOLDERS:
        for names, path in folder.files():
            if (depth := _matched_depth(pattern, names)) is not None:
                yield Found(path, before + names, in_folder=depth < len(names))
        return
    for name, kind, path in folder.children():
        if not _matches(pattern[0], name):
            continue
        if kind == "folder":
            yield from _matching(path, pattern[1:], (*before, name))
        elif len(pattern) == 1:
            yield Found(path, (*before, name), in_folder=False)


def _matched_depth(pattern: Names, names: Names) -> int | None:
    """Return how many parts of a file's path match the pattern, where the rest lie in a folder that matched."""
    if pattern in ((), ("",)):
        is_found = bool(names or not pattern) and not any(map(is_passed_over, names))
        return 0 if is_found else None
    if not names:
        return None
    if pattern[0] == _ANY_FOLDERS:
        if any(map(is_passed_over, names)):
            return None
        depths = ((skipped, _matched_depth(pattern[1:], names[skipped:])) for skipped in range(len(names)))
        return next((skipped + depth for skipped, depth in depths if depth is not None), None)
    depth = _matched_depth(pattern[1:], names[1:]) if _matches(pattern[0], names[0]) else None
    return None if depth is None else 1 + depth


def _matches(part: str, name: str) -> bool:
    """As in a shell, a hidden name matches only if the pattern spells its first character."""
    return name == part or (fnmatchcase(name, part) and (part[0] == name[:1] or not is_passed_over(name)))
