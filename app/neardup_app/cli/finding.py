"""Turn the paths on the command line into inputs: files of records, and files that are one document each."""

import functools
from argparse import Namespace
from collections.abc import Hashable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

from neardup.storage.urls import without_credentials
from neardup_app.cli import exits
from neardup_app.cli.display import warn
from neardup_app.cli.inputs import Input
from neardup_app.cli.kinds import with_kind
from neardup_app.cli.stored.searching import Search, looks_like_glob, search_for_glob

_REQUESTS_AT_ONCE = 8


def find_files(arguments: Namespace) -> list[Input]:
    """Return the inputs that the paths lead to: each file once, and those of a folder or a glob by their names.

    `with_kinds` then tells which of them hold records.
    """
    found: dict[Hashable, Input] = {}
    empty = []
    for given in arguments.paths:
        inputs = _inputs_at(given)
        if not inputs:
            empty.append(without_credentials(given))
        for source in inputs:
            found.setdefault(source.path.entry() if source.path else None, source)
    if empty:
        message = f"There are no files in {', '.join(empty)}. Hidden ones are passed over."
        if not found:
            raise exits.Failure(message)
        warn(message)
    return list(found.values())


def with_kinds(files: list[Input], arguments: Namespace, *, expects_records: bool = False) -> list[Input]:
    """Return the inputs with `has_records` set. `expects_records` is as for `with_kind`."""
    decide = functools.partial(with_kind, arguments=arguments, expects_records=expects_records)
    if any(source.path and source.path.is_remote for source in files):
        threads = ThreadPoolExecutor(_REQUESTS_AT_ONCE)
        try:
            inputs = list(threads.map(decide, files))
        finally:
            threads.shutdown(cancel_futures=True)
    else:
        inputs = list(map(decide, files))
    if (arguments.id_field or arguments.text_field) and not any(source.has_records for source in inputs):
        warn("No input holds records, so --id-field and --text-field have no effect.")
    return inputs


def _inputs_at(given: str) -> list[Input]:
    """Return the inputs that one argument leads to. A path that exists is never taken for a glob."""
    named = Input.at(given)
    if named.path is None:
        return [named]
    # An empty path would mean the current folder.
    kind, path = named.path.looked_up() if given else (None, named.path)
    if kind == "folder":
        return _inputs_of(Search(path))
    if kind is not None:
        return [replace(named, path=path)]
    search = search_for_glob(given)
    if search and (inputs := _inputs_of(search)):
        return inputs
    nor_match = ", and no file matches it" if looks_like_glob(given) else ""
    raise exits.Failure(f"There is no file or folder {without_credentials(given)!r}{nor_match}.")


def _inputs_of(search: Search) -> list[Input]:
    return [Input(each.path, each.in_folder, found_by=search, found_as=each.names) for each in search.files()]
