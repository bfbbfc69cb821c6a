"""Run the steps of `neardup dedupe`: check the paths, find the groups, write what is kept, and report."""

import contextlib
import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import replace
from typing import BinaryIO

from neardup.batch.dedupe import Findings, find_duplicates
from neardup.errors import InputError
from neardup.files.records.detect import SUFFIXES as RECORD_SUFFIXES
from neardup.files.records.formats.json_files.json_array import write_kept_as_lines
from neardup.settings.models import SettingsRequest
from neardup_app.cli import exits
from neardup_app.cli.commands.dedupe.paths import asks_for_json_lines, check_output_format, check_paths
from neardup_app.cli.commands.dedupe.reading import DocumentOrError, Reader
from neardup_app.cli.commands.dedupe.report import Report
from neardup_app.cli.display import warn
from neardup_app.cli.file_reader import FileReader
from neardup_app.cli.finding import find_inputs
from neardup_app.cli.flags import names_fields, settings_of
from neardup_app.cli.inputs import Input, suffix_of
from neardup_app.cli.outputs import open_output
from neardup_app.cli.progress import ShowProgress, progress_bar

_RECORDS_BETWEEN_UPDATES = 4096
_SETTINGS_CODES = ("invalid_settings", "no_plan")
"""These errors are about the flags, so their messages do not name the input."""


def dedupe(arguments: Namespace) -> int:
    """Run the command, and return its exit status."""
    inputs = find_inputs(arguments, expects_records=bool(arguments.output))
    if len(inputs) == 1 and inputs[0].warnings:
        # A workbook has nothing to be compared with but its own rows, so its lack of a text column is an error.
        inputs = [replace(inputs[0], has_records=True, warnings=())]
    check_paths(inputs, arguments)
    with contextlib.ExitStack() as stack:
        # Both files are opened first, so that a path that cannot be written fails before the work.
        report_file = stack.enter_context(open_output(arguments.report)) if arguments.report else None
        output_file = stack.enter_context(open_output(arguments.output)) if arguments.output else None
        show_progress = stack.enter_context(progress_bar(streams_output=arguments.output == "-"))

        files = stack.enter_context(FileReader(arguments))
        reader = Reader(inputs, files, arguments, show_progress)
        if output_file is None:
            findings = _find_groups(reader.documents(), reader, arguments, show_progress)
        else:
            findings = _copy_without_duplicates(inputs[0], output_file, files, reader, arguments, show_progress)

        report = Report(findings, reader.locate)
        if report_file is not None:
            if suffix_of(arguments.report) == ".csv":
                report.write_csv(report_file)
            else:
                report.write_json_lines(report_file)

    if not arguments.output:
        report.print_groups(arguments.include, as_json=arguments.json)
    sys.stdout.flush()  # The warnings follow the groups, also where both streams go to one file.
    reader.warnings.print_rest()
    report.print_warnings()
    report.print_unread_attachments(reader.with_unread_attachments, dropped=bool(arguments.output))
    if len(inputs) == 1 and not inputs[0].has_records:
        warn(f"{inputs[0].label} is one document, with nothing to compare it to. For its lines, give --format lines.")
    report.print_advice(boilerplate_learnt=arguments.boilerplate)
    if not arguments.json:
        report.print_summary(arguments.output)
    elif arguments.output:
        report.print_json_summary()
    return exits.PARTLY if findings.faults else exits.OK


def _find_groups(
    documents: Iterator[DocumentOrError], reader: Reader, arguments: Namespace, show_progress: ShowProgress
) -> Findings:
    """Group the documents. If none can be compared, even byte for byte, end the command with the first fault."""
    findings = find_duplicates(
        documents,
        SettingsRequest(**settings_of(arguments)),
        keep=arguments.keep,
        method=arguments.method,
        learn_boilerplate=arguments.boilerplate,
        digests=reader.digests,
        report=lambda share: show_progress("Comparing", share, 1),
    )
    if findings.faults and findings.compared == 0 and reader.whole_documents < 2:
        raise exits.Failure(f"Nothing could be read. {reader.locate(0)}: {findings.faults[0].detail}")
    if findings.unseen_fields and findings.compared:
        names = " or ".join(map(repr, findings.unseen_fields))
        raise exits.Failure(f"No document has the field {names}. Correct the name, or leave its flag out.")
    return findings


def _copy_without_duplicates(
    source: Input,
    output_file: BinaryIO,
    files: FileReader,
    reader: Reader,
    arguments: Namespace,
    show_progress: ShowProgress,
) -> Findings:
    """Read the file twice: first to find the groups, then to copy every record that is not a duplicate."""
    try:
        with source.open() as file:
            version = _version(file)
            records = files.records(source, file)
            as_json_lines = asks_for_json_lines(arguments.output, source, records)
            if not as_json_lines:
                check_output_format(arguments.output, source, records)
            findings = _find_groups(reader.documents_in(records, source, file), reader, arguments, show_progress)
            dropped = {member.position for group in findings.groups for member in group.duplicates}

            def is_kept(position: int) -> bool:
                if position % _RECORDS_BETWEEN_UPDATES == 0:
                    show_progress("Writing", position, findings.documents)
                return position not in dropped

            if as_json_lines:
                write_kept_as_lines(files.records(source, file), output_file, is_kept)
            else:
                files.write_kept(source, file, output_file, is_kept)
            # Records are dropped by position, which is only right if both passes saw the same file.
            if _version(file) != version:
                raise exits.Failure(f"{source.label} changed while it was being read. Try again.")
    except InputError as error:
        if error.code in _SETTINGS_CODES:
            raise
        raise exits.Failure(f"{source.label}: {error.detail}{_advice(error, source, arguments)}") from None
    return findings


def _advice(error: InputError, source: Input, arguments: Namespace) -> str:
    """Return a hint for plain text that was tried as a table only because `-o` needs records."""
    was_tried = arguments.format == "auto" and not names_fields(arguments)
    if was_tried and error.code == "missing_field" and suffix_of(source.file_name) not in RECORD_SUFFIXES:
        return " If each line is a text, give --format lines."
    return ""


def _version(file: BinaryIO) -> tuple[int, int]:
    """Return a value that changes when the file is written."""
    status = os.fstat(file.fileno())
    return status.st_size, status.st_mtime_ns
