"""Decide where `neardup dedupe` writes, and refuse an `-o` or a `--report` that does not fit, before any work."""

import os
from argparse import Namespace
from typing import NamedTuple

from neardup.errors import InputError
from neardup.files.records import FileRecords
from neardup.files.records.detect import SUFFIXES as RECORD_SUFFIXES
from neardup.files.records.formats.json_files import json_array, ndjson
from neardup.storage.urls import WEB_SCHEMES, scheme_of, without_credentials
from neardup_app.cli import exits
from neardup_app.cli.commands.dedupe.output_folder import check_folder, names_of_copies
from neardup_app.cli.commands.dedupe.sources import Source
from neardup_app.cli.file_reader import FileReader
from neardup_app.cli.inputs import Input, suffix_of
from neardup_app.cli.output_names import check_output_name
from neardup_app.cli.stored import path_at
from neardup_app.cli.stored.interface import Names, StoredPath
from neardup_app.cli.stored.searching import Search

_REPORT_SUFFIXES = (".csv", ".jsonl", ".ndjson")
_DELIMITED = ("csv", "tsv")


class Target(NamedTuple):
    """Where the kept records of one input go."""

    path: str
    is_in_folder: bool = False
    """Then it has the input's compression. Otherwise its name says which it has."""
    as_json_lines: bool = False


def check_paths(sources: list[Source], arguments: Namespace) -> dict[int, Target]:
    """Return the target of each input, by its number. Raise a `UsageError` for the first thing that is wrong."""
    output = arguments.output
    report = arguments.report
    if report and suffix_of(without_credentials(report)) not in _REPORT_SUFFIXES:
        raise exits.UsageError("The report's name must end in .csv or .jsonl.")
    if output == "-" and arguments.json:
        raise exits.UsageError("-o - and --json both want standard output.")
    for path in (path_at(given) for given in (output, report) if given):
        if scheme_of(path.argument) in WEB_SCHEMES:
            path.check_writable()  # This fails, and the checks below would first ask the server.

    targets = _targets([source for source in sources if not source.is_reference], arguments) if output else {}
    copies = [path_at(target.path) for target in targets.values() if target.path != "-"]
    reports = [path_at(report)] if report else []
    _check_nothing_is_overwritten(sources, copies, reports)
    _check_copies_are_not_found(sources, copies)
    for path in [*copies[:1], *reports]:
        if path.is_remote:
            path.check_writable()
    if any(target.is_in_folder for target in targets.values()):
        check_folder(path_at(output), [source.input for source in sources], copies, reports)
    return targets


def _check_nothing_is_overwritten(sources: list[Source], copies: list[StoredPath], reports: list[StoredPath]) -> None:
    for report in reports:
        whole_path = report.resolved()
        if any(copy.resolved() == whole_path for copy in copies):
            raise exits.UsageError("-o and --report name the same file.")
    read = {source.input.identity() for source in sources}
    for path in [*copies, *reports]:
        # A terminal may be both read and written.
        if path.identity() in read and (path.is_remote or path.is_file()):
            raise exits.UsageError(f"{path.label} is an input, and inputs are never overwritten. Choose another name.")


def _check_copies_are_not_found(sources: list[Source], copies: list[StoredPath]) -> None:
    """Refuse outputs that the same command would read if it ran again, as it does to go on after it was stopped."""
    searches = {source.input.found_by: source.is_reference for source in sources if source.input.found_by}
    if not searches:
        return
    starts: dict[Names, list[Search]] = {}
    for search in searches:
        starts.setdefault(search.start.resolved(), []).append(search)
    for copy in copies:
        names = copy.resolved()
        for depth in range(len(names)):
            for search in starts.get(names[:depth], ()):
                if search.would_find(names[depth:]):
                    where = search.start.joined(*search.pattern).label
                    role = "a reference" if searches[search] else "input"
                    raise exits.UsageError(
                        f"-o lies in {where}, where the next run would take it for {role}. Choose another."
                    )


def _targets(inputs: list[Source], arguments: Namespace) -> dict[int, Target]:
    output = arguments.output
    first = inputs[0].input
    folder = path_at(output)
    kind = "stream" if output == "-" else folder.looked_up()[0]
    is_folder = kind == "folder" or output.endswith(("/", os.sep))
    is_file = not is_folder and (kind is not None or suffix_of(output) in RECORD_SUFFIXES)
    is_one_file = len(inputs) == 1 and len(arguments.paths) == 1 and not first.in_folder
    # What a glob gives must not depend on how many files match, unless the name leaves no doubt.
    if is_one_file and (is_file or (not is_folder and first.found_by is None)):
        if not first.has_records:
            raise exits.UsageError(
                f"{first.label} is one document, so -o has nothing to leave out."
                " For a file with a text on each line, give --format lines."
            )
        return {inputs[0].number: _target_file(first, arguments)}
    if is_file:
        raise exits.UsageError(
            f"With a folder or several inputs, -o names a folder for a copy of each, not {without_credentials(output)}."
        )
    names = names_of_copies([source.input for source in inputs], folder)
    return {
        source.number: Target(folder.joined(*name).argument, is_in_folder=True)
        for source, name in zip(inputs, names, strict=True)
    }


def _target_file(source: Input, arguments: Namespace) -> Target:
    output = arguments.output
    if output == "-" or suffix_of(output) == suffix_of(source.file_name):
        return Target(output)  # The copy is named as truly as the original.
    try:
        with FileReader(arguments) as files, source.open() as file:
            records = files.records(source, file)
            if records.format == json_array.FORMAT.name and suffix_of(output) in ndjson.FORMAT.suffixes:
                return Target(output, as_json_lines=True)
            format_name = records.format
            if format_name in _DELIMITED:
                format_name = _delimited_format(records, suffix_of(output))
    except InputError:
        return Target(output)  # Reading will run into the same fault, and explain it.
    check_output_name(without_credentials(output), format_name, tolerates_table_name=format_name in _DELIMITED)
    return Target(output)


def _delimited_format(records: FileRecords, output_suffix: str) -> str:
    """Tell CSV from TSV, which one reader takes alike. A table of one column is both."""
    first_line, _, _ = records.source.head().lstrip(b"\r\n").partition(b"\n")
    if b"\t" in first_line:
        return "tsv"
    if any(delimiter in first_line for delimiter in b",;|"):
        return "csv"
    return "tsv" if output_suffix == ".tsv" else "csv"
