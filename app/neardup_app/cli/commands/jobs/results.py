"""Print the result of a job that has succeeded, and what its summary says about how far to trust it."""

import json
import shlex
import sys
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TYPE_CHECKING, Any

from neardup_app.cli.cures import rebuild_command, with_commands
from neardup_app.cli.differences import only_in
from neardup_app.cli.display import counted, excerpt, flag_for, print_json, print_table, printable, warn
from neardup_app.cli.setting_cells import setting_cell

if TYPE_CHECKING:  # The client loads httpx, which `--help` must not wait for.
    from neardup_client import Client, Job

Line = dict[str, Any]

_ROWS_AT_ONCE = 1000


def print_result(client: "Client", job: "Job", *, as_json: bool) -> None:
    """Print the lines as they come. Blind spots and advice go to standard error, with JSON too."""
    lines, summary = client.job_result(job.id), job.summary or {}
    if as_json or job.kind not in _PRINTERS:
        for line in lines:
            print_json(line)
    else:
        _PRINTERS[job.kind](lines, summary)
    sys.stdout.flush()
    for sentence in summary.get("blind_spots", ()):
        warn(with_commands(sentence, job.collection))
    for common in summary.get("common_passages", ()):
        warn(f"Ignored, since {counted(common['documents'], 'document')} hold it: {excerpt(common['text'])}")
    for advice in summary.get("advice", ()):
        warn(f"{advice['detail'].removesuffix('.')}: try {rebuild_command(job.collection, _flags_for(advice))}.")


def _print_pairs(lines: Iterator[Line], summary: Line) -> None:
    rows = ((f"{pair['similarity']:10.3f}", pair["a"], pair["b"], "; ".join(_explanation(pair))) for pair in lines)
    _print_rows(("SIMILARITY", "A", "B", ""), rows)
    print(
        f"{counted(summary['documents'], 'document')}: {counted(summary['pairs'], 'pair')} at {summary['threshold']:g}."
    )


def _print_clusters(lines: Iterator[Line], summary: Line) -> None:
    for cluster in lines:
        print(printable(f" keep  {cluster['keep']}{' (decided)' if cluster.get('decided') else ''}"))
        _print_indented(_explanation(cluster))
        for duplicate in cluster["duplicates"]:
            line = f"{duplicate['similarity']:.3f}  {duplicate['id']}"
            if (link := duplicate.get("link")) and link["id"] != cluster["keep"]:
                line += f", at {link['similarity']:.3f} through {link['id']}"
            print(printable(line))
            _print_indented(_explanation(duplicate))
        print()
    found = f"{counted(summary['duplicates'], 'duplicate')} in {counted(summary['clusters'], 'group')}"
    print(f"{counted(summary['documents'], 'document')}: {found} at {summary['threshold']:g}.")


def _print_passages(lines: Iterator[Line], summary: Line) -> None:
    rows = (
        (f"{pair['a_in_b']:6.0%}", f"{pair['b_in_a']:6.0%}", f"{len(pair['passages']):8,}", pair["a"], pair["b"])
        for pair in lines
    )
    _print_rows(("A IN B", "B IN A", "PASSAGES", "A", "B"), rows)
    print(f"{counted(summary['documents'], 'document')}: {counted(summary['pairs'], 'pair')} with shared passages.")


def _print_rebuilt(lines: Iterator[Line], summary: Line) -> None:
    for description in lines:
        print_table([(name, setting_cell(name, value)) for name, value in description.items()])


_PRINTERS = {"pairs": _print_pairs, "clusters": _print_clusters, "passages": _print_passages, "rebuild": _print_rebuilt}


def _print_rows(headings: tuple[str, ...], rows: Iterator[tuple[str, ...]]) -> None:
    """Print a table that may be too long for memory, in parts that are aligned by themselves."""
    if first_rows := list(islice(rows, _ROWS_AT_ONCE)):
        print_table([headings, *first_rows])
    while later_rows := list(islice(rows, _ROWS_AT_ONCE)):
        print_table(later_rows)


def _print_indented(texts: Iterable[str]) -> None:
    for text in texts:
        print(f"       {printable(text)}")


def _explanation(line: Line) -> Iterator[str]:
    if line.get("fields"):
        yield ", ".join(f"{name} {score:.2f}" for name, score in line["fields"].items())
    if line.get("differences"):
        for side, which in (("a", "first"), ("b", "second")):
            if terms := only_in(side, line["differences"]):
                yield f"only in the {which}: {excerpt(terms)}"
    if line.get("metadata"):
        yield excerpt(json.dumps(line["metadata"], ensure_ascii=False))
    if line.get("text"):
        yield excerpt(line["text"])


def _flags_for(advice: Line) -> str:
    """Return the flags of `neardup collections rebuild` that make the change which some advice proposes."""
    flags = []
    for name, value in advice["settings"].items():
        if name == "fields":
            flags += [f"--require {shlex.quote(field)}" for field, its in value.items() if its["required"]]
        elif name == "ignore":
            flags.append(f"--ignore {advice['code']}")
        elif name == "boilerplate_text":
            flags.append("--boilerplate-text FILE")
        else:
            flags.append(flag_for(name))
    return " ".join(flags)
