"""Connect a command to the service, and word the client's errors for the terminal."""

import argparse
import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING

from neardup_app.cli import exits
from neardup_app.cli.cures import with_commands

if TYPE_CHECKING:  # The client loads httpx, which `--help` must not wait for.
    from neardup_app.cli.inputs import Input
    from neardup_client import Client, File

_DEFAULT_TIMEOUT_SECONDS = 120
_MAX_TIMEOUT_SECONDS = 1e9
_ADVICE = {
    "connection_failed": " Start a service with `neardup serve`, or name one with --url or NEARDUP_URL.",
    "unauthorized": " Set NEARDUP_API_KEY, or give --api-key.",
}


def add_collection_flag(
    parser: argparse.ArgumentParser,
    *,
    default: str | None = "default",
    help: str = "use this collection (default: the one named `default`)",
) -> None:
    parser.add_argument("-c", "--collection", default=default, metavar="NAME", help=help)


def add_service_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `connect` reads. They have no argparse defaults, which `Actions` relies on."""
    group = parser.add_argument_group("reaching the service")
    group.add_argument("--url", help="use the service at this URL (default: NEARDUP_URL, or http://127.0.0.1:8000)")
    group.add_argument(
        "--api-key",
        metavar="KEY",
        help="send this API key (default: NEARDUP_API_KEY, which is safer, as other users can see a command's flags)",
    )
    group.add_argument(
        "--timeout",
        type=_positive_seconds,
        metavar="SECONDS",
        help=f"stop waiting when the service has been silent for this long (default: {_DEFAULT_TIMEOUT_SECONDS})",
    )


def _positive_seconds(value: str) -> float:
    with contextlib.suppress(ValueError):
        seconds = float(value)
        if 0 < seconds < _MAX_TIMEOUT_SECONDS:
            return seconds
    raise argparse.ArgumentTypeError(f"{value!r} is not a positive number of seconds")


def file_to_send(source: "Input", arguments: argparse.Namespace) -> "File":
    """Return an input as one document for the service to read, in the way that the flags say."""
    from neardup_client import File

    return File(
        source.content(),
        name=source.file_name,
        charset=arguments.charset,
        html=arguments.html,
        attachments=arguments.attachments,
        ocr=arguments.ocr,
    )


@contextlib.contextmanager
def connect(arguments: argparse.Namespace) -> Iterator["Client"]:
    """Yield a client for the service that the flags name. An error of the client ends the command."""
    from neardup_client import Client, NeardupError, TransportError

    timeout = arguments.timeout or _DEFAULT_TIMEOUT_SECONDS
    try:
        with Client(arguments.url, api_key=arguments.api_key, timeout=timeout) as client:
            yield client
    except NeardupError as error:
        status = exits.UNREACHABLE if isinstance(error, TransportError) else exits.FAILED
        detail = with_commands(error.detail, getattr(arguments, "collection", None))
        raise exits.Failure(detail + _ADVICE.get(error.code, ""), status) from None
