"""Turn the paths on the command line into inputs: files of records, and files that are one document each."""

import functools
import os
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from neardup_app.cli import exits
from neardup_app.cli.display import warn
from neardup_app.cli.inputs import Input
from neardup_app.cli.kinds import with_kind


def find_inputs(arguments: Namespace, *, expects_records: bool = False) -> list[Input]:
    """Return the inputs that the paths lead to: each file once, and those of a folder in the order of their names.

    `expects_records` is as for `with_kind`.
    """
    return with_kinds(find_files(arguments), arguments, expects_records=expects_records)


def find_files(arguments: Namespace) -> list[Input]:
    """Do the first half of `find_inputs`, which does not yet tell which inputs hold records."""
    found: dict[tuple[str, str] | None, Input] = {}
    real_folder = functools.cache(os.path.realpath)
    for given in arguments.paths:
        for source in _inputs_at(given):
            # Two paths to one entry of a folder are one input. A link to a file is an entry of its own.
            entry = (real_folder(source.path.parent), source.path.name) if source.path else None
            found.setdefault(entry, source)
    if not found:
        raise exits.Failure(f"There are no files in {', '.join(arguments.paths)}. Hidden ones are passed over.")
    return list(found.values())


def with_kinds(files: list[Input], arguments: Namespace, *, expects_records: bool = False) -> list[Input]:
    """Do the second half of `find_inputs`."""
    inputs = [with_kind(source, arguments, expects_records=expects_records) for source in files]
    if (arguments.id_field or arguments.text_field) and not any(source.has_records for source in inputs):
        warn("No input holds records, so --id-field and --text-field have no effect.")
    return inputs


def _inputs_at(given: str) -> list[Input]:
    """Return the inputs that one argument leads to."""
    named = Input.at(given)
    if named.path is not None:
        if not given or not named.path.exists():  # An empty path would mean the current folder.
            raise exits.Failure(f"There is no file or folder {given!r}.")
        if named.path.is_dir():
            return [Input(path, in_folder=True) for path in _files_under(named.path)]
    return [named]


def _files_under(folder: Path) -> Iterator[Path]:
    """Yield the files at any depth, except hidden ones. Links to folders may lead in a circle, and are not followed."""
    for path in sorted(folder.iterdir()):
        if path.name.startswith("."):
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and not path.is_symlink():
            yield from _files_under(path)
