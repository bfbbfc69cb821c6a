"""Name the copies that `neardup dedupe -o FOLDER` writes, and see to what is in that folder already."""

import unicodedata
from collections.abc import Sequence
from itertools import pairwise

from neardup_app.cli import exits
from neardup_app.cli.display import warn
from neardup_app.cli.inputs import Input
from neardup_app.cli.stored.interface import Names, StoredPath
from neardup_app.cli.stored.on_disk import DiskPath

_COMPARED_BYTES = 1 << 20


def names_of_copies(inputs: Sequence[Input], folder: StoredPath) -> list[Names]:
    """Name each input as it is named in its folder, or after its glob's fixed start.

    If two names collide, all are taken from the deepest folder that holds every input.
    """
    whole_paths = []
    for source in inputs:
        if source.path is None:
            raise exits.UsageError("Standard input has no name for its copy in the folder. Give -o a file.")
        whole_paths.append(_plain(source.path.absolute()[1:]))
    ignores_case = isinstance(folder, DiskPath) and folder.joined("copy").ignores_case()

    names = [_plain(source.found_as) or path[-1:] for source, path in zip(inputs, whole_paths, strict=True)]
    if _collision(names, ignores_case) is None:
        return names
    shared = _shared_depth([path[:-1] for path in whole_paths])
    names = [path[shared:] for path in whole_paths]
    if collision := _collision(names, ignores_case):
        first, second = (inputs[index].label for index in collision)
        raise exits.UsageError(f"The copies of {first} and {second} would have one name in {folder.label}. Rename one.")
    return names


def check_folder(
    folder: StoredPath, read: Sequence[Input], copies: Sequence[StoredPath], reports: Sequence[StoredPath]
) -> None:
    """Refuse a folder that cannot take the copies, and warn of files in it that would pass for the result."""
    if not folder.is_remote:
        for copy in {copy.absolute()[:-1]: copy for copy in copies}.values():
            copy.check_writable()
    if folder.looked_up()[0] != "folder":
        return
    if not folder.is_remote:
        for copy in copies:
            if copy.looked_up()[0] == "folder":
                raise exits.UsageError(f"{copy.label} is a folder, and a copy needs that name. Choose another -o.")
    expected = {path.absolute() for path in [*copies, *reports, *(source.path for source in read if source.path)]}
    # The folder may be a home with millions of files, so the search ends at the first.
    if stray := next((path for _, path in folder.files() if path.absolute() not in expected), None):
        warn(f"{folder.label} has files that this run does not write, such as {stray.label}. They stay as they are.")


def remove_old_copy(copy: StoredPath, dropped: Input) -> bool:
    """Remove what an earlier run copied of a file that is dropped now, and return whether its name is free.

    Only a file with the very bytes of the input is removed, so that nothing can be lost.
    """
    kind, copy = copy.looked_up()
    if kind != "file":
        return kind is None
    try:
        if copy.version(as_found=True)[0] != dropped.size:
            return False
        with copy.open() as old, dropped.open_as_stored() as original:
            while block := original.read(_COMPARED_BYTES):
                if old.read(len(block)) != block:
                    return False
            if old.read(1):
                return False
        copy.remove()
    except OSError:
        return False
    return True


def _plain(names: Names) -> Names:
    """Drop the parts that a URL may have, and that would lead out of a folder on a disk."""
    return tuple(name for name in names if name not in ("", ".", ".."))


def _collision(names: Sequence[Names], ignores_case: bool) -> tuple[int, int] | None:
    """Return the places of two names that are alike, or of which one is a folder of the other."""
    if ignores_case:
        names = [tuple(unicodedata.normalize("NFC", part).casefold() for part in name) for name in names]
    order = sorted(range(len(names)), key=names.__getitem__)
    for first, second in pairwise(order):
        if names[second][: len(names[first])] == names[first]:
            return first, second
    return None


def _shared_depth(folders: Sequence[Names]) -> int:
    first, last = min(folders), max(folders)
    return next((depth for depth, name in enumerate(first) if name != last[depth]), len(first))
