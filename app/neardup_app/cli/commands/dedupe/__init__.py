"""`neardup dedupe`: remove or list near duplicates, with no service.

This module has the flags. `deduping` runs the steps: `sources` finds the files, `paths` checks the outputs, `pieces`
feeds the library's engine, `writing` copies what is kept, and `report` and `printing` tell what was found.
`running` sets the run up: `sizing` judges the work, `places` finds a folder for it, and `resuming` looks after that.
"""

from argparse import ArgumentParser, ArgumentTypeError, Namespace

from neardup.batch.runners.budget import parse_size
from neardup.errors import InputError
from neardup.metadata.keeping import KEEP_CHOICES, Keep
from neardup.settings.names import UNIT_MEANINGS
from neardup_app.cli.commands.dedupe.reference_flags import add_reference_flags
from neardup_app.cli.commands.dedupe.startup import quick_start
from neardup_app.cli.commands.dedupe.stopping import TERMINATED, Terminated, stopped_by_signals
from neardup_app.cli.flags import add_input_flags, add_similarity_flags, positive_integer


def configure(parser: ArgumentParser) -> None:
    parser.description = (
        "Find near duplicates, with no service. With -o, copy a file of records, such as JSON Lines, a table or a "
        "mailbox, or each file of a folder, without the duplicates. Otherwise list the groups of near duplicates. "
        "No input is ever changed."
    )
    parser.epilog = "Exits with 3 if some records were unreadable or blank. Those records are kept."
    add_input_flags(parser)
    parser.add_argument(
        "-o",
        "--output",
        metavar="PATH",
        help="write the kept records to this file, in the input's format, and compressed if the name ends in "
        ".gz, .zst, .xz or .bz2; - is standard output; with a folder or several inputs, write a copy of each to this "
        "folder; either may be a URL such as s3://bucket/clean",
    )
    parser.add_argument(
        "--report",
        metavar="FILE",
        help="list each duplicate with the document kept in its place and what differs, and each unreadable record, "
        "in this .csv or .jsonl file, which may be a URL",
    )
    parser.add_argument(
        "--json", action="store_true", help="print a JSON line for each group, or with -o a summary as JSON"
    )
    parser.add_argument(
        "--include",
        action="append",
        default=[],
        choices=("text", "differences"),
        help="when listing groups, also show each document's text, or what differs from the keeper; "
        "the report always has both",
    )
    parser.add_argument(
        "--against",
        action="append",
        default=[],
        metavar="PATH",
        help="reference documents, such as a test set: inputs that match one are duplicates, and references are "
        "never dropped or written; a file, a folder, a quoted glob or a URL; repeat the flag for several",
    )
    parser.add_argument(
        "--contained",
        action="store_true",
        help="also count a text that lies inside another: a reference inside an input, or a teaser inside its article",
    )
    add_reference_flags(
        parser.add_argument_group(
            "reading references",
            "References are read as the inputs are. With any of these flags, --format, --id-field and --text-field "
            "hold for the inputs alone.",
        )
    )
    group = parser.add_argument_group("large inputs")
    group.add_argument("--workers", type=positive_integer, metavar="N", help="use N cores (default: all)")
    group.add_argument(
        "--memory",
        type=_size,
        metavar="SIZE",
        help="keep all processes together within this much, such as 1G, and the rest on disk "
        "(default: half of what the machine or the container has)",
    )
    group.add_argument(
        "--work",
        metavar="FOLDER",
        help="keep the work in progress under this folder or URL, from which a run that was stopped goes on "
        "(default: a hidden folder in or beside the output)",
    )
    group.add_argument("--ray", metavar="ADDRESS", help="run on this Ray cluster; `local` starts one")
    group = parser.add_argument_group("similarity")
    # Signatures need the scheme, seed and number of hashes that only a collection is given.
    add_similarity_flags(group, tuple(unit for unit in UNIT_MEANINGS if unit != "signature"))
    group.add_argument(
        "--keep",
        type=_keep,
        default="first",
        metavar="RULE",
        help="which document of each group stays: first, last, longest, central (the most like the others), "
        "or max:FIELD or min:FIELD, such as max:date (default: first)",
    )
    group.add_argument(
        "--boilerplate",
        action="store_true",
        help="find the text that many different documents share, such as a footer, and ignore it",
    )
    group.add_argument(
        "--method",
        choices=("pivot", "components"),
        default="pivot",
        help="with pivot, every duplicate is similar to the document that is kept; "
        "with components, a chain of similar documents is one group (default: pivot)",
    )
    parser.set_defaults(run=_run)


def _size(value: str) -> int:
    size = parse_size(value)
    if size is None:
        raise ArgumentTypeError(f"{value!r} is not a size such as 800M or 1.5G")
    return size


def _keep(value: str) -> str:
    try:
        Keep.parse(value)
    except InputError:
        raise ArgumentTypeError(f"{value!r} is not one of {KEEP_CHOICES}") from None
    return value


def _run(arguments: Namespace) -> int:
    try:
        with stopped_by_signals(), quick_start():
            from neardup_app.cli.commands.dedupe.deduping import dedupe
            from neardup_app.cli.commands.dedupe.resuming import StartAgain

            try:
                return dedupe(arguments)
            except StartAgain:
                pass
            return dedupe(arguments)
    except Terminated:
        return TERMINATED
