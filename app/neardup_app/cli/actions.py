"""Build a command that has actions, such as `neardup jobs cancel`, and ask before one that cannot be undone."""

import argparse
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Callable

from neardup_app.cli import exits
from neardup_app.cli.display import printable
from neardup_app.cli.remote import add_collection_flag, add_service_flags


class Actions:
    """The actions of one command. The flags that they all have may stand before or after the action."""

    def __init__(self, parser: ArgumentParser, *, use_a_collection: bool = False) -> None:
        parser.epilog = f"Run `{parser.prog} ACTION --help` for the flags of an action."
        # An action's defaults would overwrite the flags that came before it.
        self._common = ArgumentParser(add_help=False, argument_default=argparse.SUPPRESS)
        if use_a_collection:
            add_collection_flag(parser)
            add_collection_flag(self._common, default=argparse.SUPPRESS)
        for each in (parser, self._common):
            each.add_argument("--json", action="store_true", help="print the result as JSON")
            add_service_flags(each)
        self._subparsers = parser.add_subparsers(title="actions", metavar="ACTION")

    def add(self, name: str, run: Callable[[Namespace], int], summary: str, details: str = "") -> ArgumentParser:
        description = f"{summary[0].upper()}{summary[1:]}. {details}".strip()
        action = self._subparsers.add_parser(name, parents=[self._common], help=summary, description=description)
        action.set_defaults(run=run)
        return action


def require_someone_to_ask(deed: str) -> None:
    """End the command unless `confirm` has a terminal to ask on."""
    if not sys.stdin.isatty():
        raise exits.UsageError(f"{deed} cannot be undone. Add --yes.")


def confirm(question: str, otherwise: str = "Nothing was deleted.") -> None:
    """Ask on standard error, and end the command unless the answer is yes."""
    print(printable(f"{question} [y/N] "), end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise exits.Failure(otherwise)
