"""Tell on the terminal what `neardup dedupe` found."""

import heapq
import sys
from collections import Counter
from collections.abc import Iterator
from itertools import chain
from typing import Any

from neardup.batch.describing import Duplicate
from neardup.batch.findings import Findings
from neardup.batch.rows import Place
from neardup.explain.advice import one_line
from neardup_app.cli.commands.dedupe.naming import Names
from neardup_app.cli.commands.dedupe.reference_flags import naming_reference_flags
from neardup_app.cli.commands.dedupe.report import flattened
from neardup_app.cli.display import FAULTS_SHOWN, counted, json_line, print_json, printable, warn
from neardup_app.cli.warning_log import WarningLog


def print_groups(findings: Findings, names: Names, *, as_json: bool) -> None:
    """Print each keeper with its duplicates and their similarity to it."""
    for keeper, duplicates in findings.groups():
        first = next(duplicates)
        about_keeper: dict[str, Any] = {} if first.keeper_text is None else {"text": first.keeper_text}
        if names.is_reference(keeper):
            about_keeper["reference"] = True
        (_print_as_json if as_json else _print_as_text)(names, keeper, about_keeper, chain([first], duplicates))


def print_warnings(findings: Findings, names: Names, *, are_dropped: bool) -> None:
    """Name the first documents that were not read in full or not at all, and say what else may mislead."""
    log = WarningLog()
    for read in findings.reads:
        for each in read.warnings:
            log.add(names.location(each.source, each.line, each.member), [each])
        log.count_more(Counter(read.warning_counts) - Counter(each.code for each in read.warnings))
    log.print_rest()

    # Whole files come first, so that faulty records cannot crowd them out.
    for fault in heapq.nsmallest(FAULTS_SHOWN, findings.faults(), key=lambda each: each.document.line is not None):
        detail = naming_reference_flags(fault.detail) if names.is_reference(fault.document) else fault.detail
        warn(f"{names.for_person(fault.document)}: {detail}")
    if findings.fault_count > FAULTS_SHOWN:
        warn(f"{findings.fault_count - FAULTS_SHOWN:,} more could not be compared; --report lists all.")
    if findings.crowded_documents:
        crowded = counted(findings.crowded_documents, "document")
        warn(f"{crowded} had too many candidates to compare with all, so some duplicates may remain.")

    for message in findings.containment_warnings():
        warn(message)
    if findings.containment and findings.containment.first_short_references:
        warn(f"Too short: {'; '.join(map(names.for_person, findings.containment.first_short_references))}")

    action = "dropped as a duplicate of" if are_dropped else "grouped with"
    for duplicate, keeper in findings.first_partly_read:
        warn(
            f"{names.for_person(duplicate)} was {action} {names.for_person(keeper)}, but attachments were not compared."
        )
    if findings.partly_read:
        duplicates = counted(findings.partly_read, "duplicate")
        warn(f"{duplicates} may have other attachments than the kept e-mail. Compare them with --attachments.")
    if advice := findings.advice():
        warn(one_line(advice))


def print_summary(findings: Findings, output: str | None) -> None:
    """Print the counts on one line, which goes to standard error if the records went to standard output."""
    line = (
        f"{counted(findings.documents, 'document')}: {counted(findings.duplicates, 'duplicate')}"
        f" in {counted(findings.group_count, 'group')} at {findings.request.threshold:g}"
    )
    if findings.references:
        line += f", {findings.of_references:,} of them in the {counted(findings.references, 'reference')}"
    if found := findings.containment:
        counts = {
            "with a reference inside": found.holding_references,
            "inside a reference": found.inside_references,
            "inside another document": found.inside_inputs,
        }
        said = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
        line += f" ({said or 'no text inside another'})"
    if findings.fault_count:
        line += f", {findings.fault_count:,} unreadable or blank"
    kept = findings.documents - findings.duplicates
    if not output:
        print(f"{line}.")
    elif output == "-":
        print(f"{line}. Kept {kept:,}.", file=sys.stderr)
    else:
        print(f"{line}. Kept {kept:,} in {printable(output)}")


def print_json_summary(findings: Findings) -> None:
    summary: dict[str, Any] = {
        "documents": findings.documents,
        "kept": findings.documents - findings.duplicates,
        "duplicates": findings.duplicates,
        "unreadable": findings.fault_count,
        "groups": findings.group_count,
        "threshold": findings.request.threshold,
        "crowded_documents": findings.crowded_documents,
    }
    if findings.references:
        summary |= {"references": findings.references, "in_references": findings.of_references}
    if found := findings.containment:
        names = ["inside_inputs", "common_texts", "held_back"]
        if findings.references:
            names += ["holding_references", "inside_references", "short_references"]
        summary["contained"] = {name: getattr(found, name) for name in names}
    print_json(summary)


def _print_as_json(names: Names, keeper: Place, about_keeper: dict[str, Any], duplicates: Iterator[Duplicate]) -> None:
    """Print the line in pieces, since a group may have millions of members."""
    write = sys.stdout.buffer.write
    write(b'{"keep": ' + json_line(names.fields(keeper) | about_keeper)[:-1] + b', "duplicates": [')
    for index, duplicate in enumerate(duplicates):
        write((b", " if index else b"") + json_line(names.fields(duplicate.document) | names.reasons(duplicate))[:-1])
    write(b"]}\n")


def _print_as_text(names: Names, keeper: Place, about_keeper: dict[str, Any], duplicates: Iterator[Duplicate]) -> None:
    print(f"{'  ref' if names.is_reference(keeper) else ' keep'}  {printable(names.for_person(keeper))}")
    _print_explanation(about_keeper)
    for duplicate in duplicates:
        line = f"{duplicate.similarity:.3f}  {names.for_person(duplicate.document)}"
        if duplicate.link and duplicate.link != keeper:
            line += f", at {duplicate.link_similarity:.3f} through {names.for_person(duplicate.link)}"
        if duplicate.contained:
            container, start, end, _ = duplicate.contained
            line += f", {'which holds it' if container == 'duplicate' else 'inside it'} at characters {start} to {end}"
        print(printable(line))
        _print_explanation(duplicate.explanation)
    print()


def _print_explanation(explanation: dict[str, Any]) -> None:
    flat = flattened(explanation)
    for name in ("fields", "differences", "text"):
        if flat.get(name):
            print(f"       {printable(flat[name])}")
