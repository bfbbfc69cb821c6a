"""What the commands that talk to a service share."""

import argparse
import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from neardup.errors import InputError
from neardup_app.cli import exits
from neardup_app.cli.flags import add_file_flags

if TYPE_CHECKING:
    from neardup_client import Client

_PATH = re.compile(r"[!-.0-~]*/[!-~]*|\S+\.[a-z][a-z0-9]{1,4}|.+\.(txt|md|html?|pdf|docx|eml|gz)", re.IGNORECASE)
"""A word with a slash or an extension, or any line that ends like the name of a document."""


def add_service_flags(parser: argparse.ArgumentParser, *, collection: bool = False) -> None:
    if collection:
        parser.add_argument("-c", "--collection", default="default", metavar="NAME", help="(default: %(default)s)")
    group = parser.add_argument_group("the service")
    group.add_argument("--url", help="(default: NEARDUP_URL, or http://127.0.0.1:8000)")
    group.add_argument("--api-key", metavar="KEY", help="(default: NEARDUP_API_KEY, which other users cannot see)")
    group.add_argument("--timeout", type=_seconds, default=120, metavar="SECONDS", help="of silence (default: 120)")


def _seconds(value: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < float(value) < 1e9:
            return float(value)
    raise argparse.ArgumentTypeError(f"{value!r} is not a positive number of seconds")


@contextlib.contextmanager
def connect(arguments: argparse.Namespace) -> Iterator["Client"]:
    from neardup_client import Client, NeardupError, TransportError

    cures = {
        "connection_failed": " Start a service with `neardup serve`, or name one with --url or NEARDUP_URL.",
        "unauthorized": " Set NEARDUP_API_KEY, or give --api-key.",
    }
    try:
        with Client(arguments.url, api_key=arguments.api_key, timeout=arguments.timeout) as client:
            yield client
    except NeardupError as error:
        status = exits.UNREACHABLE if isinstance(error, TransportError) else exits.FAILED
        detail = error.detail.replace("with PUT", "with `neardup collections create`")
        raise exits.Failure(detail + cures.get(error.code, ""), status) from None


def add_text_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--text", action="store_true", help="take the argument as text even if it looks like a path")
    add_file_flags(parser)


def text_of(given: str, client: "Client", arguments: argparse.Namespace) -> str:
    """The text of a file, of standard input for `-`, or else the argument itself."""
    from neardup_app.cli.inputs import Input
    from neardup_client import File, InvalidInputError

    if arguments.text or (given != "-" and not _is_path(given)):
        return given
    source = Input.at(given)
    try:
        file = File(source.content(), name=source.file_name, charset=arguments.charset, html=arguments.html)
        return client.extract(file)
    except (InputError, InvalidInputError) as error:
        raise exits.Failure(f"{source.label}: {error.detail}") from None


def _is_path(given: str) -> bool:
    with contextlib.suppress(OSError):
        if given and Path(given).exists():
            return True
    # A mistyped path must not be looked up as a text, which would match nothing and say no more.
    if _PATH.fullmatch(given):
        raise exits.Failure(f"There is no file {given[-200:]!r}. If that is the text itself, add --text.")
    return False
