"""Print the first items of a list that the service gives a page at a time."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import Any, TypeVar

from neardup_app.cli.display import print_json, print_table, warn
from neardup_app.cli.flags import positive_integer

Item = TypeVar("Item")

ROWS_BY_DEFAULT = 50
_MAX_PAGE_SIZE = 1000


def add_limit_flag(parser: ArgumentParser, noun: str) -> None:
    parser.add_argument(
        "--limit",
        type=positive_integer,
        metavar="N",
        help=f"list at most N {noun}s (default: {ROWS_BY_DEFAULT} in a table, and all with --json)",
    )


def page_size(arguments: Namespace) -> int:
    """Return how many items to ask for at once. One beyond the limit tells whether there are more."""
    limit = _limit(arguments)
    return _MAX_PAGE_SIZE if limit is None else min(limit + 1, _MAX_PAGE_SIZE)


def print_listing(
    items: Iterable[Item],
    arguments: Namespace,
    *,
    noun: str,
    headings: Sequence[str],
    cells_of: Callable[[Item], Sequence[str]],
    fields_of: Callable[[Item], Any],
) -> None:
    """Print a line of JSON or a row for each item, and say so if the limit leaves some out."""
    remaining = iter(items)
    shown = islice(remaining, _limit(arguments))
    if arguments.json:
        for item in shown:
            print_json(fields_of(item))
    elif rows := [cells_of(item) for item in shown]:
        is_used = [any(column) for column in zip(*rows, strict=True)]
        print_table([[cell for cell, used in zip(row, is_used, strict=True) if used] for row in (headings, *rows)])
    else:
        print(f"No {noun}s.")
    if next(remaining, None) is not None:
        sys.stdout.flush()
        warn(f"There are more {noun}s. A higher --limit lists them.")


def _limit(arguments: Namespace) -> int | None:
    return arguments.limit or (None if arguments.json else ROWS_BY_DEFAULT)
