"""Define the flags that say what counts as the same document, and turn their values into settings."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

from neardup.errors import InputError
from neardup.settings.names import Ignored
from neardup.settings.presets import PRESETS
from neardup_app.cli import exits
from neardup_app.cli.display import warn

if TYPE_CHECKING:
    from argparse import _ActionsContainer as FlagGroup

# These repeat the limits in settings/models.py, which loads pydantic and numba. A test compares the two.
MAX_FIELDS = 16
MAX_NAME_CHARACTERS = 200
MAX_WEIGHT = 1000
MAX_BOILERPLATE_TEXTS = 1000
MAX_BOILERPLATE_CHARACTERS = 100_000


def add_text_option_flags(group: "FlagGroup") -> None:
    """Add the flags that bear on any two texts. A switch that is left out stays None, so that the preset decides."""
    group.add_argument(
        "--ignore",
        action="extend",
        type=some_of(get_args(Ignored)),
        metavar="KIND",
        help="leave this out of the texts, beside what the preset does: `accents` and optional vowel marks, `markup` "
        "(HTML, Markdown, LaTeX), `urls`, `quotes` (the quoted part of a reply), or `spaces` (with --unit char); "
        "repeat the flag, or separate several by commas",
    )
    group.add_argument(
        "--symbols", action="store_true", default=None, help="count operators, signs, currencies and emoji as words"
    )
    group.add_argument(
        "--same-numbers",
        action="store_true",
        default=None,
        help="match two texts only if the numbers of one are all in the other",
    )
    add_boilerplate_text_flag(group)


def add_boilerplate_text_flag(group: "FlagGroup") -> None:
    """Add the flag that `boilerplate_texts_of` reads."""
    group.add_argument(
        "--boilerplate-text",
        action="append",
        dest="boilerplate_files",
        metavar="FILE",
        help="ignore the text in this file, such as a footer, wherever it occurs; repeat the flag for several",
    )


def add_rule_flags(group: "FlagGroup") -> None:
    """Add the flags that name fields of a record."""
    group.add_argument(
        "--field",
        action="append",
        type=_weighted_field,
        dest="weighted_fields",
        metavar="NAME[=WEIGHT]",
        help="compare this field or column in place of the text; with several, the similarity is their weighted mean "
        "over those that both records have (default weight: the preset's, or 1)",
    )
    group.add_argument(
        "--require",
        action="append",
        type=field_name,
        dest="required_fields",
        metavar="FIELD",
        help="compare only records that have this one of the compared fields; repeat the flag for several",
    )
    group.add_argument(
        "--must-agree",
        action="append",
        type=field_name,
        metavar="FIELD",
        help="never match two records that both have this field and differ in it; repeat the flag for several",
    )
    group.add_argument(
        "--scope",
        action=_Once,
        type=field_name,
        metavar="FIELD",
        help="match only records with the same value in this field, such as a tenant",
    )


def text_options_of(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the settings that `add_text_option_flags` asks for. One that was not given is None."""
    return {
        "ignore": arguments.ignore and sorted(set(arguments.ignore)),
        "symbols": arguments.symbols,
        "same_numbers": arguments.same_numbers,
        "boilerplate_text": boilerplate_texts_of(arguments),
    }


def rules_of(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the settings that `add_rule_flags` asks for. One that was not given is None."""
    fields: dict[str, dict[str, Any]] = {}
    for name, weight in arguments.weighted_fields or ():
        field = {} if weight is None else {"weight": weight}
        if fields.setdefault(name, field) != field:
            raise exits.UsageError(f"--field gives {name!r} twice, with different weights.")
    for name in required_fields_of(arguments):
        fields.setdefault(name, {})["required"] = True
    must_agree = list(dict.fromkeys(arguments.must_agree or ()))
    for flag, count in (("--field", len(fields)), ("--must-agree", len(must_agree))):
        if count > MAX_FIELDS:
            raise exits.UsageError(f"{flag} names {count} fields, and the limit is {MAX_FIELDS}.")
    return {"fields": fields or None, "must_agree": must_agree or None, "scope": arguments.scope}


def required_fields_of(arguments: argparse.Namespace) -> list[str]:
    """Return the fields that `--require` names, spelt as `--field` or the preset has them."""
    if not arguments.required_fields:
        return []
    from neardup.metadata.lookup import folded  # `--help` must not wait for it

    compared = [name for name, _ in arguments.weighted_fields or ()]
    compared += [field.name for field in PRESETS[arguments.preset or "default"].fields]
    names = []
    for name in arguments.required_fields:
        meant = [name] if name in compared else [each for each in compared if folded(each) == folded(name)]
        if not meant:
            raise exits.UsageError(f"--require names {name!r}, which is not compared. Give it to --field too.")
        names.append(meant[0])
    return names


def field_name(value: str) -> str:
    """Parse the name of a field."""
    name = value.strip()
    if not 1 <= len(name) <= MAX_NAME_CHARACTERS:
        raise argparse.ArgumentTypeError(f"the name of a field has 1 to {MAX_NAME_CHARACTERS} characters")
    try:
        name.encode()
    except UnicodeEncodeError:
        raise argparse.ArgumentTypeError("the name is not valid UTF-8") from None
    return name


def some_of(choices: tuple[str, ...]) -> Callable[[str], list[str]]:
    """Return a parser of one or more of the choices, separated by commas."""

    def parse(value: str) -> list[str]:
        chosen = [choice.strip() for choice in value.split(",")]
        for choice in chosen:
            if choice not in choices:
                raise argparse.ArgumentTypeError(f"{choice!r} is not one of {', '.join(choices)}")
        return chosen

    return parse


class _Once(argparse.Action):
    """Refuses a second value, which argparse would silently put in place of the first."""

    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        if getattr(namespace, self.dest) not in (None, value):
            raise argparse.ArgumentError(self, "it takes one field, and was given two")
        setattr(namespace, self.dest, value)


def _weighted_field(value: str) -> tuple[str, float | None]:
    """Parse NAME or NAME=WEIGHT. A name that holds `=` needs its weight."""
    name, equals, written = value.rpartition("=")
    if not equals:
        return field_name(value), None
    try:
        weight = float(written)
    except ValueError:
        weight = math.nan
    if not 0 < weight <= MAX_WEIGHT:
        raise argparse.ArgumentTypeError(f"a weight is a number above 0 and at most {MAX_WEIGHT}, not {written!r}")
    return field_name(name), weight


def boilerplate_texts_of(arguments: argparse.Namespace) -> list[str] | None:
    """Return the texts of the files. They are remembered in `arguments`, since a pipe can be read only once."""
    paths = list(dict.fromkeys(arguments.boilerplate_files or ()))
    if not paths:
        return None
    if len(paths) > MAX_BOILERPLATE_TEXTS:
        raise exits.UsageError(f"--boilerplate-text takes at most {MAX_BOILERPLATE_TEXTS:,} files.")
    if "boilerplate_texts" not in arguments:
        arguments.boilerplate_texts = [_read_text(path, getattr(arguments, "charset", None)) for path in paths]
    texts: list[str] = arguments.boilerplate_texts
    if sum(map(len, texts)) > MAX_BOILERPLATE_CHARACTERS:
        raise exits.UsageError(f"--boilerplate-text takes at most {MAX_BOILERPLATE_CHARACTERS:,} characters in all.")
    return texts


def _read_text(path: str, charset: str | None) -> str:
    from neardup.files.encoding.decoding import decode, decode_labelled, is_plain_utf8

    try:
        with Path(path).open("rb") as file:
            # No encoding takes more than four bytes for a character, so this much is enough to exceed the limit.
            content = file.read(4 * (MAX_BOILERPLATE_CHARACTERS + 2))
    except OSError as error:
        raise exits.UsageError(f"--boilerplate-text takes a file, and {path[:200]!r}: {error.strerror}.") from None
    try:
        try:
            # --charset is about the inputs, which a footer saved from an editor need not be like.
            text = decode(content, None if is_plain_utf8(content) else charset)
        except InputError:
            text = decode_labelled(content, None)
            warn(f"{path}: its encoding had to be guessed. To be sure, save it as UTF-8.")
    except InputError:
        raise exits.UsageError(f"--boilerplate-text takes a file of plain text, and {path} is not one.") from None
    if not text.strip():
        raise exits.UsageError(f"--boilerplate-text: {path} is empty.")
    return text
