"""Run the steps of `neardup dedupe`: check the paths, find the groups, write what is kept, and report."""

import contextlib
import sys
from argparse import Namespace
from functools import partial

from neardup.batch.engine import find_duplicates
from neardup.batch.findings import Findings
from neardup.batch.request import Request, named_fields
from neardup.explain.pairs import INCLUDABLE
from neardup.metadata.keeping import Keep
from neardup.settings.models import SettingsRequest
from neardup.settings.resolve import resolve
from neardup_app.cli import exits
from neardup_app.cli.commands.dedupe import printing, report
from neardup_app.cli.commands.dedupe.naming import Names
from neardup_app.cli.commands.dedupe.paths import check_paths
from neardup_app.cli.commands.dedupe.pieces import pieces_of
from neardup_app.cli.commands.dedupe.references import require_references, warn_of_lists_read_whole
from neardup_app.cli.commands.dedupe.running import open_scheduler
from neardup_app.cli.commands.dedupe.sources import Source, find_sources
from neardup_app.cli.commands.dedupe.writing import CopyWhole, warn_of_left_over, writing_tasks
from neardup_app.cli.display import warn
from neardup_app.cli.flags import settings_of
from neardup_app.cli.inputs import suffix_of
from neardup_app.cli.outputs import open_output


def dedupe(arguments: Namespace) -> int:
    """Run the command, and return its exit status."""
    request = _request(arguments)
    with contextlib.ExitStack() as stack:
        sources = stack.enter_context(find_sources(arguments))
        targets = check_paths(sources, arguments)
        warn_of_lists_read_whole(sources, arguments)
        names = Names(sources)
        pieces = list(pieces_of(sources, arguments))
        scheduler, end_progress = stack.enter_context(open_scheduler(request, sources, targets, arguments))
        # The report is opened first, so that a path that cannot be written fails before the work.
        with open_output(arguments.report) if arguments.report else contextlib.nullcontext() as report_file:
            check = partial(require_references, scheduler.work, sources, names)
            findings = find_duplicates(scheduler, pieces, check if arguments.against else None)
            _require_something_read(findings, names)
            if targets:
                tasks = list(writing_tasks(scheduler, findings, pieces, targets))
                if descriptions := [source for source in sources if not source.is_compared]:
                    files = tuple((source, targets[source.number]) for source in descriptions)
                    tasks.append(CopyWhole(files, are_kept=(True,) * len(files)))
                # Only this process has the standard output.
                warn_of_left_over(scheduler.results(tasks, here=arguments.output == "-"))
            if report_file is not None:
                write = report.write_csv if suffix_of(arguments.report) == ".csv" else report.write_json_lines
                write(findings, names, report_file)
        end_progress()
        _print_findings(findings, names, sources, arguments)
    return exits.PARTLY if findings.fault_count else exits.OK


def _request(arguments: Namespace) -> Request:
    asked = SettingsRequest(**settings_of(arguments))
    settings, keep = resolve(asked), Keep.parse(arguments.keep)
    return Request(
        settings=settings,
        threshold=settings.threshold,
        keep=keep,
        method=arguments.method,
        learn_boilerplate=arguments.boilerplate,
        contained=arguments.contained,
        named_fields=named_fields(asked, keep),
        groups_include=None if arguments.output else tuple(arguments.include),
        report_include=INCLUDABLE if arguments.report else None,
    )


def _require_something_read(findings: Findings, names: Names) -> None:
    """If no document can be compared, even byte for byte, end the command with the first fault."""
    if findings.fault_count and findings.comparable == 0 and sum(read.whole_files for read in findings.reads) < 2:
        place, _, detail = next(findings.faults())
        raise exits.Failure(
            f"Nothing could be read. {names.location(place.source, place.line, place.member)}: {detail}"
        )


def _print_findings(findings: Findings, names: Names, sources: list[Source], arguments: Namespace) -> None:
    if not arguments.output:
        printing.print_groups(findings, names, as_json=arguments.json)
    sys.stdout.flush()  # The warnings follow the groups, also where both streams go to one file.
    printing.print_warnings(findings, names, are_dropped=bool(arguments.output))
    if len(sources) == 1 and not sources[0].input.has_records:
        label = sources[0].input.label
        warn(f"{label} is one document, with nothing to compare it to. For its lines, give --format lines.")
    if not arguments.json:
        printing.print_summary(findings, arguments.output)
    elif arguments.output:
        printing.print_json_summary(findings)
