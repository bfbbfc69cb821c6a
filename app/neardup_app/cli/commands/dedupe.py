"""`neardup dedupe`."""

import contextlib
import gc
import os
import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

from neardup_app.cli.flags import add_input_flags, add_similarity_flags


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "dedupe",
        description="Find near duplicates without a service. With -o, copy a file of records without them; "
        "otherwise list the groups. No input is ever changed.",
        epilog="Exits with 3 if some records were unreadable or blank. Those are kept.",
    )
    add_input_flags(parser)
    parser.add_argument("-o", "--output", metavar="FILE", help="for the kept records; gzipped if .gz; - for stdout")
    parser.add_argument("--report", metavar="FILE", help="what was dropped in favour of what: .csv, or .jsonl")
    parser.add_argument("--json", action="store_true", help="print JSON: a summary with -o, else a line for each group")
    group = parser.add_argument_group("similarity")
    add_similarity_flags(group, ("word", "char", "token"))
    group.add_argument("--keep", choices=("first", "longest"), default="first", help="of each group (default: first)")
    group.add_argument(
        "--method",
        choices=("pivot", "components"),
        default="pivot",
        help="pivot: each duplicate is near its keeper; components: follow chains (default: pivot)",
    )
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    with _quick_start():
        from neardup_app.cli.deduping import dedupe

        return dedupe(arguments)


@contextlib.contextmanager
def _quick_start() -> Iterator[None]:
    """On a file of some thousand records, loading numba takes longer than the work."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy would start threads that spin and are never used
    # Where SciPy is installed numba loads its linear algebra, which no kernel uses.
    modules: dict[str, Any] = sys.modules
    modules.setdefault("scipy.linalg", None)
    # Loading makes many objects and little garbage. Searching them for cycles would slow both start and exit.
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
        if modules["scipy.linalg"] is None:
            del modules["scipy.linalg"]
