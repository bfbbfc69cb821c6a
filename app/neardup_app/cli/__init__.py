"""The command line. Each command imports what it needs when it runs, so that `--help` appears at once."""

import argparse
import importlib
import io
import os
import sys

from neardup.errors import InputError
from neardup_app.cli import exits
from neardup_app.cli.display import warn
from neardup_app.errors import StartError

_COMMANDS = {
    "dedupe": ("dedupe", "remove near duplicates from a file, or list those in a folder; needs no service"),
    "serve": ("operate", "run the service"),
    "add": ("add", "store files, folders and records in a collection"),
    "query": ("query", "find the near duplicates of a text, or the sources of its passages"),
    "compare": ("compare", "show what two texts share"),
    "export": ("export", "write a collection as JSON Lines"),
    "collections": ("collections", "list, show, create and delete collections"),
    "plan": ("plan", "show the bands and rows for a threshold"),
    "worker": ("operate", "run jobs for a service on the same Redis"),
    "check": ("operate", "verify that documents, bands and counts agree"),
}


def main(argv: list[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = _run(sys.argv[1:] if argv is None else argv)
        sys.stdout.flush()
    except exits.Failure as failure:
        warn(str(failure))
        return failure.status
    except StartError as error:
        print(f"neardup: {error}", file=sys.stderr)
        return exits.FAILED
    except InputError as error:
        warn(error.detail)
        return exits.FAILED
    except KeyboardInterrupt:
        return exits.INTERRUPTED
    except BrokenPipeError:
        # Python flushes standard output once more on its way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return exits.CLOSED_PIPE
    except OSError as error:
        warn(f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror or error}.")
        return exits.FAILED
    return status


def _run(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="neardup",
        description="Near-duplicate document detection.",
        epilog="`neardup COMMAND --help` describes a command.",
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    if argv and argv[0] in _COMMANDS:
        importlib.import_module(f"{__name__}.commands.{_COMMANDS[argv[0]][0]}").register(commands)
    else:
        for name, (_, summary) in _COMMANDS.items():
            commands.add_parser(name, help=summary)
    arguments = parser.parse_args(argv)
    if "run" in arguments:
        return int(arguments.run(arguments))
    if arguments.version:
        from importlib.metadata import version

        print("neardup", version("neardup"))
    else:
        parser.print_help()
    return exits.OK
