"""Run the command line: choose the command, run it, and turn its outcome into a message and an exit status.

`commands/` has a module or a package for each command. The modules beside this one are shared by several commands.
"""

import argparse
import importlib
import io
import os
import sys

from neardup.errors import InputError
from neardup_app.cli import commands, exits
from neardup_app.cli.abbreviations import spelled_out
from neardup_app.cli.display import warn
from neardup_app.errors import StartError


def main(argv: list[str] | None = None) -> int:
    """Run the command that `argv` names, by default that of the process, and return its exit status."""
    if argv is None:
        argv = sys.argv[1:]
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A document may hold characters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = _run(argv)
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
        # Python flushes standard output once more on its way out, which would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return exits.CLOSED_PIPE
    except OSError as error:
        warn(_describe_os_error(error))
        return exits.FAILED
    return status


def _run(argv: list[str]) -> int:
    parser = _build_parser(argv[0] if argv else None)
    arguments = parser.parse_args(spelled_out(argv))
    if "run" in arguments:
        return int(arguments.run(arguments))
    if arguments.version:
        from importlib.metadata import version

        print("neardup", version("neardup"))
    else:
        parser.print_help()
    return exits.OK


def _build_parser(first_argument: str | None) -> argparse.ArgumentParser:
    """Build a parser for the command that `first_argument` names, or else one that lists all commands.

    Only the chosen command is imported, so that none pays for the imports of another.
    """
    parser = argparse.ArgumentParser(
        prog="neardup",
        description="Find near-duplicate documents, in files or through a service.",
        epilog="Run `neardup COMMAND --help` for the flags of a command.",
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND")
    if first_argument in commands.SUMMARIES:
        command = importlib.import_module(f"{commands.__name__}.{first_argument}")
        command.configure(subparsers.add_parser(first_argument))
    else:
        for name, summary in commands.SUMMARIES.items():
            subparsers.add_parser(name, help=summary)
    return parser


def _describe_os_error(error: OSError) -> str:
    if error.filename:
        return f"{error.filename}: {error.strerror}."
    return f"{error.strerror or error}."
