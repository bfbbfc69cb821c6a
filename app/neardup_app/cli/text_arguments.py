"""Read an argument of `query` or `compare`, which may be a file, standard input or the text itself."""

import argparse
import contextlib
import re
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from neardup.errors import InputError
from neardup.files.warning import FileWarning
from neardup_app.cli import exits
from neardup_app.cli.display import Location, warn
from neardup_app.cli.flags import FlagGroup, add_file_flags
from neardup_app.cli.remote import file_to_send
from neardup_app.cli.warning_log import RECORDS_AS_DOCUMENT, Warned, WarningLog

if TYPE_CHECKING:  # The client loads httpx, which `--help` must not wait for.
    from neardup_app.cli.inputs import Input
    from neardup_client import Client

_LOOKS_LIKE_PATH = re.compile(
    r"""
      [!-.0-~]* / [!-~]*                        # one ASCII word with a slash
    | \S+ \. [a-z][a-z0-9]{1,4}                 # one word with an extension
    """,
    re.IGNORECASE | re.VERBOSE,
)
_RECORDS_AS_TEXT = FileWarning(
    RECORDS_AS_DOCUMENT,
    "The file holds records, but is taken as one text here. "
    "`neardup query` without --passages looks up each record, and `neardup dedupe` compares them with each other.",
)
_ENDS_IN_SUFFIX = re.compile(r".+(\.[a-z0-9]{2,7})", re.IGNORECASE)


class ReadText(NamedTuple):
    """The text that an argument stands for, and the warnings about its file, which have been printed."""

    text: str
    warnings: tuple[Warned, ...] = ()


def add_text_flags(parser: argparse.ArgumentParser) -> FlagGroup:
    """Add the flags that `text_of` reads, and return their group."""
    group = parser.add_argument_group("reading files")
    group.add_argument(
        "--text", action="store_true", help="take an argument as the text itself, even if it looks like a path"
    )
    add_file_flags(group)
    return group


@contextlib.contextmanager
def argument_as_input(given: str, arguments: argparse.Namespace) -> Iterator["Input | None"]:
    """Yield the file that `given` names, or standard input for `-`, or None if `given` is the text itself."""
    if arguments.text:
        yield None
        return
    if given != "-" and not _exists(given):
        # A mistyped path must not be looked up as a text, which would match nothing and say no more.
        if _LOOKS_LIKE_PATH.fullmatch(given) or _ends_like_a_file_name(given):
            raise exits.Failure(f"There is no file {given[-200:]!r}. If that is the text itself, add --text.")
        yield None
        return

    from neardup_app.cli.inputs import Input
    from neardup_app.cli.kinds import with_kind

    named = Input.at(given)
    try:
        with named.kept() as source:
            yield with_kind(source, arguments)
    except InputError as error:
        raise exits.Failure(f"{named.label}: {error.detail}") from None


def text_of(given: str, client: "Client", arguments: argparse.Namespace) -> ReadText:
    """Return the one text that an argument stands for, with a warning if that is a whole file of records."""
    with argument_as_input(given, arguments) as source:
        return ReadText(given) if source is None else extracted_text(source, client, arguments)


def extracted_text(source: "Input", client: "Client", arguments: argparse.Namespace) -> ReadText:
    """Return the text of a file. The service extracts it, so the offsets in its replies refer to this text."""
    from neardup_client import InvalidInputError

    warnings: list[Warned] = []
    if source.has_records:
        warn(f"{source.label}: {_RECORDS_AS_TEXT.detail}")
    try:
        text = client.extract(file_to_send(source, arguments), on_warning=warnings.append)
    except InvalidInputError as error:
        raise exits.Failure(f"{source.label}: {error.detail}") from None
    warnings = [*source.warnings, *(warning for warning in warnings if warning.code != RECORDS_AS_DOCUMENT)]
    WarningLog().add(Location(source.label, None), warnings)
    if source.has_records:
        warnings.append(_RECORDS_AS_TEXT)
    return ReadText(text, tuple(warnings))


def _ends_like_a_file_name(given: str) -> bool:
    ending = _ENDS_IN_SUFFIX.fullmatch(given)
    if ending is None:
        return False

    from neardup.files.compression import compression_named
    from neardup.files.extract.detect import SUFFIXES as DOCUMENT_SUFFIXES
    from neardup.files.records.detect import SUFFIXES as RECORD_SUFFIXES

    suffix = ending[1].lower()
    return suffix in DOCUMENT_SUFFIXES or suffix in RECORD_SUFFIXES or compression_named(suffix) is not None


def _exists(given: str) -> bool:
    with contextlib.suppress(OSError):  # A long text is too long for a file name.
        return bool(given) and Path(given).exists()
    return False
