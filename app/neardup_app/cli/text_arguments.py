"""Read an argument of `query` or `compare`, which may be a file, standard input or the text itself."""

import argparse
import contextlib
import re
from pathlib import Path
from typing import TYPE_CHECKING

from neardup.errors import InputError
from neardup_app.cli import exits
from neardup_app.cli.flags import add_file_flags

if TYPE_CHECKING:  # The client loads httpx, which `--help` must not wait for.
    from neardup_client import Client

_LOOKS_LIKE_PATH = re.compile(
    r"""
      [!-.0-~]* / [!-~]*                        # one ASCII word with a slash
    | \S+ \. [a-z][a-z0-9]{1,4}                 # one word with an extension
    | .+ \. (txt|md|html?|pdf|docx|eml|gz)      # any line that ends like the name of a document
    """,
    re.IGNORECASE | re.VERBOSE,
)


def add_text_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `text_of` reads."""
    group = parser.add_argument_group("reading files")
    group.add_argument(
        "--text", action="store_true", help="take an argument as the text itself, even if it looks like a path"
    )
    add_file_flags(group)


def text_of(given: str, client: "Client", arguments: argparse.Namespace) -> str:
    """Return the text of the file that `given` names, of standard input for `-`, or else `given` itself.

    The service extracts the text of a file, so the offsets in its replies refer to what is returned here.
    """
    from neardup_app.cli.inputs import Input
    from neardup_client import File, InvalidInputError

    if arguments.text:
        return given
    if given != "-" and not _exists(given):
        # A mistyped path must not be looked up as a text, which would match nothing and say no more.
        if _LOOKS_LIKE_PATH.fullmatch(given):
            raise exits.Failure(f"There is no file {given[-200:]!r}. If that is the text itself, add --text.")
        return given
    source = Input.at(given)
    try:
        file = File(source.content(), name=source.file_name, charset=arguments.charset, html=arguments.html)
        return client.extract(file)
    except (InputError, InvalidInputError) as error:
        raise exits.Failure(f"{source.label}: {error.detail}") from None


def _exists(given: str) -> bool:
    with contextlib.suppress(OSError):  # A long text is too long for a file name.
        return bool(given) and Path(given).exists()
    return False
