"""Refuse an `-o` or a `--report` that does not fit the inputs, before any work is done."""

import os
from argparse import Namespace
from pathlib import Path

from neardup.files.records.detect import SUFFIXES as RECORD_SUFFIXES
from neardup_app.cli import exits
from neardup_app.cli.inputs import Input, suffix_of

_REPORT_SUFFIXES = (".csv", ".jsonl", ".ndjson")
_STANDARD_INPUT_DESCRIPTOR = 0


def check_paths(inputs: list[Input], arguments: Namespace) -> None:
    """Raise a `UsageError` for the first thing that is wrong with the output or the report."""
    output = arguments.output
    report = arguments.report
    if output and not _is_one_file_of_records(inputs, arguments.paths):
        raise exits.UsageError(
            "-o takes one file of records. Leave it out to list the groups, and add --report to save them."
        )
    if output and arguments.format == "auto" and _names_another_format(output, inputs[0]):
        raise exits.UsageError(f"Records are copied unchanged, so {output} would not hold what its name says.")
    if report and suffix_of(report) not in _REPORT_SUFFIXES:
        raise exits.UsageError("The report's name must end in .csv or .jsonl.")
    if output and report and Path(output).resolve() == Path(report).resolve():
        raise exits.UsageError("-o and --report name the same file.")
    if output == "-" and arguments.json:
        raise exits.UsageError("-o - and --json both want standard output.")
    for target in (output, report):
        if target and _is_an_input(target, inputs):
            raise exits.UsageError(f"{target} is an input, and inputs are never overwritten. Choose another name.")


def _is_one_file_of_records(inputs: list[Input], paths: list[str]) -> bool:
    """Return whether the only path names a file of records itself. A folder that holds one does not count."""
    first = inputs[0]
    return len(paths) == 1 and first.has_records and first.path == Input.at(paths[0]).path


def _names_another_format(output: str, source: Input) -> bool:
    """Return whether the two suffixes stand for different formats. JSON and JSON Lines count as one."""
    read_as = RECORD_SUFFIXES.get(suffix_of(source.file_name or ""))
    written_as = RECORD_SUFFIXES.get(suffix_of(output))
    if read_as is None or written_as is None:
        return False
    return read_as != written_as and {read_as, written_as} != {"json", "ndjson"}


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
