"""Run the steps of `neardup dedupe`: check the paths, find the groups, write what is kept, and report."""

import contextlib
import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import BinaryIO

from neardup.batch.dedupe import Findings, find_duplicates
from neardup.errors import InputError
from neardup.files.records import write_kept
from neardup.settings.models import SettingsRequest
from neardup_app.cli import exits
from neardup_app.cli.commands.dedupe.paths import check_paths
from neardup_app.cli.commands.dedupe.reading import DocumentOrError, Reader
from neardup_app.cli.commands.dedupe.report import Report
from neardup_app.cli.flags import settings_of
from neardup_app.cli.inputs import Input, find_inputs, reading_options, suffix_of
from neardup_app.cli.outputs import open_output
from neardup_app.cli.progress import ShowProgress, progress_bar

_RECORDS_BETWEEN_UPDATES = 4096
_SETTINGS_CODES = ("invalid_settings", "no_plan")
"""These errors are about the flags, so their messages do not name the input."""


def dedupe(arguments: Namespace) -> int:
    """Run the command, and return its exit status."""
    inputs = find_inputs(arguments, expects_records=bool(arguments.output))
    check_paths(inputs, arguments)
    with contextlib.ExitStack() as stack:
        # Both files are opened first, so that a path that cannot be written fails before the work.
        report_file = stack.enter_context(open_output(arguments.report)) if arguments.report else None
        output_file = stack.enter_context(open_output(arguments.output)) if arguments.output else None
        show_progress = stack.enter_context(progress_bar(streams_output=arguments.output == "-"))

        reader = Reader(inputs, arguments, show_progress)
        if output_file is None:
            findings = _find_groups(reader.documents(), reader, arguments, show_progress)
        else:
            findings = _copy_without_duplicates(inputs[0], output_file, reader, arguments, show_progress)

        report = Report(findings, reader.locate)
        if report_file is not None:
            if suffix_of(arguments.report) == ".csv":
                report.write_csv(report_file)
            else:
                report.write_json_lines(report_file)

    if not arguments.output:
        report.print_groups(as_json=arguments.json)
    sys.stdout.flush()  # The warnings follow the groups, also where both streams go to one file.
    report.print_warnings()
    if not arguments.json:
        report.print_summary(arguments.output)
    elif arguments.output:
        report.print_json_summary()
    return exits.PARTLY if findings.faults else exits.OK


def _find_groups(
    documents: Iterator[DocumentOrError], reader: Reader, arguments: Namespace, show_progress: ShowProgress
) -> Findings:
    """Group the documents. If every one of them is faulty, end the command with the first fault."""
    findings = find_duplicates(
        documents,
        SettingsRequest(**settings_of(arguments)),
        keep=arguments.keep,
        method=arguments.method,
        report=lambda done, total: show_progress("Comparing", done, total),
    )
    if findings.faults and len(findings.faults) == findings.documents:
        raise exits.Failure(f"Nothing could be read. {reader.locate(0)}: {findings.faults[0].detail}")
    return findings


def _copy_without_duplicates(
    source: Input, output_file: BinaryIO, reader: Reader, arguments: Namespace, show_progress: ShowProgress
) -> Findings:
    """Read the file twice: first to find the groups, then to copy every record that is not a duplicate."""
    try:
        with source.open() as file:
            version = _version(file)
            findings = _find_groups(reader.records_of_only_input(file), reader, arguments, show_progress)
            dropped = {member.position for group in findings.groups for member in group.duplicates}

            def is_kept(position: int) -> bool:
                if position % _RECORDS_BETWEEN_UPDATES == 0:
                    show_progress("Writing", position, findings.documents)
                return position not in dropped

            write_kept(file, output_file, is_kept, **reading_options(source, arguments))
            # Records are dropped by position, which is only right if both passes saw the same file.
            if _version(file) != version:
                raise exits.Failure(f"{source.label} changed while it was being read. Try again.")
    except InputError as error:
        if error.code in _SETTINGS_CODES:
            raise
        raise exits.Failure(f"{source.label}: {error.detail}") from None
    return findings


def _version(file: BinaryIO) -> tuple[int, int]:
    """Return a value that changes when the file is written."""
    status = os.fstat(file.fileno())
    return status.st_size, status.st_mtime_ns
