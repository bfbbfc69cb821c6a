"""The course of `neardup dedupe`: check the paths, find the groups, write what is kept, and report."""

import contextlib
import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from neardup.errors import InputError
from neardup.files.records import write_kept
from neardup_app.cli import exits
from neardup_app.cli.display import Advance, counted, print_json, printable, progress, warn
from neardup_app.cli.flags import settings_of
from neardup_app.cli.inputs import RECORD_SUFFIXES, Input, find_inputs, reading_options, suffix_of
from neardup_app.cli.outputs import writing
from neardup_app.cli.reading import Read, Reader
from neardup_app.cli.report import print_groups, warn_of_faults, write_report
from neardup_app.service.collections.collection_settings import SettingsRequest
from neardup_app.service.dedupe import Findings, find_duplicates


def dedupe(arguments: Namespace) -> int:
    inputs = find_inputs(arguments, expects_records=bool(arguments.output))
    _check_paths(inputs, arguments)
    with contextlib.ExitStack() as stack:
        # Both are opened first, so that a path that cannot be written fails before the work.
        report = arguments.report and stack.enter_context(writing(arguments.report))
        output = arguments.output and stack.enter_context(writing(arguments.output))
        advance = stack.enter_context(progress(streams_output=arguments.output == "-"))
        reader = Reader(inputs, arguments, advance)
        if output:
            findings = _copy_kept(inputs[0], output, reader, arguments, advance)
        else:
            findings = _find(reader.documents(), reader, arguments, advance)
        if report:
            write_report(report, findings, reader.place, as_csv=suffix_of(arguments.report) == ".csv")
    if not arguments.output:
        print_groups(findings, reader.place, as_json=arguments.json)
    sys.stdout.flush()
    warn_of_faults(findings, reader.place)
    _summarise(findings, arguments)
    return exits.PARTLY if findings.faults else exits.OK


def _check_paths(inputs: list[Input], arguments: Namespace) -> None:
    output, report, first = arguments.output, arguments.report, inputs[0]
    is_one_file = len(arguments.paths) == 1 and first.has_records and first.path == Input.at(arguments.paths[0]).path
    read_as, written_as = (RECORD_SUFFIXES.get(suffix_of(name or "")) for name in (first.file_name, output))
    converts = read_as and written_as and read_as != written_as and {read_as, written_as} != {"json", "ndjson"}
    faults = {
        "-o takes one file of records. Leave it out to list the groups, and add --report to save them.": output
        and not is_one_file,
        f"Records are copied unchanged, so {output} would not hold what its name says.": converts
        and arguments.format == "auto",
        "The report's name must end in .csv or .jsonl.": report
        and suffix_of(report) not in (".csv", ".jsonl", ".ndjson"),
        "-o and --report name the same file.": output and report and Path(output).resolve() == Path(report).resolve(),
        "-o - and --json both want standard output.": output == "-" and arguments.json,
        **{
            f"{target} is an input, and inputs are never overwritten. Choose another name.": _is_among(target, inputs)
            for target in (output, report)
            if target
        },
    }
    for message, applies in faults.items():
        if applies:
            raise exits.Failure(message, exits.USAGE)


def _is_among(target: str, inputs: list[Input]) -> bool:
    if target == "-" or not Path(target).is_file():
        return False
    written = Path(target).stat()
    return any(os.path.samestat(written, source.path.stat() if source.path else os.fstat(0)) for source in inputs)


def _find(documents: Iterator[Read], reader: Reader, arguments: Namespace, advance: Advance) -> Findings:
    findings = find_duplicates(
        documents,
        SettingsRequest(**settings_of(arguments)),
        keep=arguments.keep,
        method=arguments.method,
        report=lambda done, total: advance("Comparing", done, total),
    )
    if findings.faults and len(findings.faults) == findings.documents:
        source, line = reader.place(0)
        raise exits.Failure(f"Nothing could be read. {source}{f':{line}' if line else ''}: {findings.faults[0].detail}")
    return findings


def _copy_kept(source: Input, output: BinaryIO, reader: Reader, arguments: Namespace, advance: Advance) -> Findings:
    try:
        with source.open() as file:
            before = _version(file)
            findings = _find(reader.only_records(file), reader, arguments, advance)
            dropped = {member.position for group in findings.groups for member in group.duplicates}

            def keep(position: int) -> bool:
                if position % 4096 == 0:
                    advance("Writing", position, findings.documents)
                return position not in dropped

            write_kept(file, output, keep, **reading_options(source, arguments))
            if _version(file) != before:
                raise exits.Failure(f"{source.label} changed while it was being read. Try again.")
    except InputError as error:
        if error.code in ("invalid_settings", "no_plan"):
            raise
        raise exits.Failure(f"{source.label}: {error.detail}") from None
    return findings


def _version(file: BinaryIO) -> tuple[int, int]:
    status = os.fstat(file.fileno())
    return status.st_size, status.st_mtime_ns


def _summarise(findings: Findings, arguments: Namespace) -> None:
    duplicates, faults = sum(len(group.duplicates) for group in findings.groups), len(findings.faults)
    kept = findings.documents - duplicates
    if findings.crowded_documents:
        crowded = counted(findings.crowded_documents, "document")
        warn(f"{crowded} had too many candidates to compare with all, so some duplicates may remain.")
    if arguments.json:
        if arguments.output:
            counts = {"documents": findings.documents, "kept": kept, "duplicates": duplicates, "unreadable": faults}
            more = {"threshold": findings.threshold, "crowded_documents": findings.crowded_documents}
            print_json({**counts, "groups": len(findings.groups), **more})
        return
    line = f"{counted(findings.documents, 'document')}: {counted(duplicates, 'duplicate')}"
    line += f" in {counted(len(findings.groups), 'group')} at {findings.threshold:g}"
    line += f", {faults:,} unreadable or blank." if faults else "."
    if arguments.output:
        line += f" Kept {kept:,}." if arguments.output == "-" else f" Kept {kept:,} in {arguments.output}"
    print(printable(line), file=sys.stderr if arguments.output == "-" else sys.stdout)
