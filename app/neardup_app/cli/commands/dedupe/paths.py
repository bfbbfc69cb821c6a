"""Decide where `neardup dedupe` writes, and refuse an `-o` or a `--report` that does not fit, before any work."""

import os
from argparse import Namespace
from pathlib import Path
from typing import NamedTuple

from neardup.errors import InputError
from neardup.files.records import FileRecords
from neardup.files.records.detect import SUFFIXES as RECORD_SUFFIXES
from neardup.files.records.formats.json_files import json_array, ndjson
from neardup_app.cli import exits
from neardup_app.cli.commands.dedupe.sources import Source
from neardup_app.cli.file_reader import FileReader
from neardup_app.cli.inputs import Input, suffix_of
from neardup_app.cli.output_names import check_output_name

_REPORT_SUFFIXES = (".csv", ".jsonl", ".ndjson")
_DELIMITED = ("csv", "tsv")
_STANDARD_INPUT_DESCRIPTOR = 0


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
    if report and suffix_of(report) not in _REPORT_SUFFIXES:
        raise exits.UsageError("The report's name must end in .csv or .jsonl.")
    if output == "-" and arguments.json:
        raise exits.UsageError("-o - and --json both want standard output.")
    inputs = [source for source in sources if not source.is_reference]
    references = {_identity(source.input) for source in sources if source.is_reference}
    for source in inputs:
        if _identity(source.input) in references:
            raise exits.UsageError(f"{source.input.label} is both an input and a reference, so all of it would go.")

    targets = _targets(inputs, arguments) if output else {}
    paths = [target.path for target in targets.values()]
    if report and Path(report).resolve() in {Path(path).resolve() for path in paths}:
        raise exits.UsageError("-o and --report name the same file.")
    read = references | {_identity(source.input) for source in inputs}
    for path in [*paths, report] if report else paths:
        if path != "-" and Path(path).is_file() and _identity(Input(Path(path))) in read:
            raise exits.UsageError(f"{path} is an input, and inputs are never overwritten. Choose another name.")
    return targets


def _targets(inputs: list[Source], arguments: Namespace) -> dict[int, Target]:
    output = arguments.output
    is_folder = output != "-" and (output.endswith(("/", os.sep)) or Path(output).is_dir())
    first = inputs[0].input
    if not is_folder and len(arguments.paths) == 1 and not first.in_folder:
        if not first.has_records:
            raise exits.UsageError(
                f"{first.label} is one document, so -o has nothing to leave out."
                " For a file with a text on each line, give --format lines."
            )
        return {inputs[0].number: _target_file(first, arguments)}
    if not is_folder and (output == "-" or Path(output).exists() or suffix_of(output) in RECORD_SUFFIXES):
        raise exits.UsageError(f"With a folder or several inputs, -o names a folder for a copy of each, not {output}.")
    names = _relative_names([source.input for source in inputs], arguments.paths, Path(output).resolve())
    return {source.number: Target(str(Path(output, name)), True) for source, name in zip(inputs, names, strict=True)}


def _relative_names(inputs: list[Input], given: list[str], output: Path) -> list[Path]:
    """Name each input as it is named in the folder that it was found in. If two names are alike, use longer ones."""
    folders = [Path(path) for path in given if Path(path).is_dir()]
    for folder in folders:
        if output.is_relative_to(folder.resolve()):
            raise exits.UsageError(f"-o lies in {folder}, where the next run would take it for input. Choose another.")
    paths, names = [], []
    for source in inputs:
        if source.path is None:
            raise exits.UsageError("Standard input has no name for its copy in the folder. Give -o a file.")
        found_in = next((each for each in folders if source.in_folder and source.path.is_relative_to(each)), None)
        paths.append(Path(os.path.abspath(source.path)))  # noqa: PTH100, since a link keeps its own name
        names.append(source.path.relative_to(found_in or source.path.parent))
    if len(set(names)) == len(names):
        return names
    common = os.path.commonpath(paths)
    return [path.relative_to(common) for path in paths]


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
    check_output_name(output, format_name, tolerates_table_name=format_name in _DELIMITED)
    return Target(output)


def _delimited_format(records: FileRecords, output_suffix: str) -> str:
    """Tell CSV from TSV, which one reader takes alike. A table of one column is both."""
    first_line, _, _ = records.source.head().lstrip(b"\r\n").partition(b"\n")
    if b"\t" in first_line:
        return "tsv"
    if any(delimiter in first_line for delimiter in b",;|"):
        return "csv"
    return "tsv" if output_suffix == ".tsv" else "csv"


def _identity(source: Input) -> tuple[int, int]:
    """Return what is the same for all the ways to one file: a link, or a redirected standard input."""
    status = source.path.stat() if source.path else os.fstat(_STANDARD_INPUT_DESCRIPTOR)
    return status.st_dev, status.st_ino
