"""Refuse an `-o` or a `--report` that does not fit the inputs, before any work is done."""

import os
from argparse import Namespace
from pathlib import Path

from neardup.files.records import FileRecords
from neardup.files.records.formats.json_files import json_array, ndjson
from neardup_app.cli import exits
from neardup_app.cli.inputs import Input, suffix_of
from neardup_app.cli.output_names import check_output_name

_REPORT_SUFFIXES = (".csv", ".jsonl", ".ndjson")
_DELIMITED = ("csv", "tsv")
_STANDARD_INPUT_DESCRIPTOR = 0


def check_paths(inputs: list[Input], arguments: Namespace) -> None:
    """Raise a `UsageError` for the first thing that is wrong with the output or the report."""
    output = arguments.output
    report = arguments.report
    if output and not _is_one_file_of_records(inputs, arguments.paths):
        raise exits.UsageError(
            "-o takes one file of records. Leave it out to list the groups, and add --report to save them."
            " For a file with a text on each line, give --format lines."
        )
    if report and suffix_of(report) not in _REPORT_SUFFIXES:
        raise exits.UsageError("The report's name must end in .csv or .jsonl.")
    if output and report and Path(output).resolve() == Path(report).resolve():
        raise exits.UsageError("-o and --report name the same file.")
    if output == "-" and arguments.json:
        raise exits.UsageError("-o - and --json both want standard output.")
    for target in (output, report):
        if target and _is_an_input(target, inputs):
            raise exits.UsageError(f"{target} is an input, and inputs are never overwritten. Choose another name.")


def asks_for_json_lines(output: str, source: Input, records: FileRecords) -> bool:
    """Return whether other JSON, such as an array, is to be written as JSON Lines."""
    suffix = suffix_of(output)
    is_renamed = suffix != suffix_of(source.file_name)
    return is_renamed and records.format == json_array.FORMAT.name and suffix in ndjson.FORMAT.suffixes


def check_output_format(output: str, source: Input, records: FileRecords) -> None:
    """Raise a `UsageError` if the output's name stands for another format than the one that the input turned out in."""
    if suffix_of(output) == suffix_of(source.file_name):
        return  # The copy is named as truly as the original.
    format_name = records.format
    if format_name in _DELIMITED:
        format_name = _delimited_format(records, suffix_of(output))
    check_output_name(output, format_name, tolerates_table_name=format_name in _DELIMITED)


def _delimited_format(records: FileRecords, output_suffix: str) -> str:
    """Tell CSV from TSV, which one reader takes alike. A table of one column is both."""
    file = records.source.file
    position = file.tell()
    first_line, _, _ = records.source.head().lstrip(b"\r\n").partition(b"\n")
    file.seek(position)  # The records are read from there on.
    if b"\t" in first_line:
        return "tsv"
    if any(delimiter in first_line for delimiter in b",;|"):
        return "csv"
    return "tsv" if output_suffix == ".tsv" else "csv"


def _is_one_file_of_records(inputs: list[Input], paths: list[str]) -> bool:
    """Return whether the only path names a file of records itself. A folder that holds one does not count."""
    first = inputs[0]
    return len(paths) == 1 and first.has_records and first.path == Input.at(paths[0]).path


def _is_an_input(target: str, inputs: list[Input]) -> bool:
    """Return whether the target is one of the inputs, also through a link or a redirected standard input."""
    if target == "-" or not Path(target).is_file():
        return False
    target_status = Path(target).stat()
    for source in inputs:
        source_status = source.path.stat() if source.path else os.fstat(_STANDARD_INPUT_DESCRIPTOR)
        if os.path.samestat(target_status, source_status):
            return True
    return False
