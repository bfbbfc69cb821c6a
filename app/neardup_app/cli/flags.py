"""Define the flags that say how files are read and what counts as similar, and parse their values."""

import argparse
import json
from collections import Counter
from typing import Any, get_args

from neardup.files.format_names import RECORD_FORMAT_NAMES
from neardup.settings.names import UNIT_MEANINGS, Preset
from neardup.settings.presets import PRESETS, PresetValues
from neardup_app.cli import exits, sameness_flags

FlagGroup = argparse._ActionsContainer
"""A parser, or a group of its flags. argparse has no public name for what the two share."""

_MAX_SHINGLE_SIZE = 64


def add_file_flags(group: FlagGroup) -> None:
    """Add the flags that say how the text of one file is read."""
    group.add_argument("--charset", help="read files in this encoding, such as cp1252 (default: detect it)")
    group.add_argument(
        "--html",
        choices=("main", "all"),
        default="main",
        help="read only the main content of a web page, or all its visible text (default: main)",
    )
    group.add_argument("--attachments", action="store_true", help="read the attachments of an e-mail as part of it")
    group.add_argument("--ocr", action="store_true", help="read scans and images by OCR, which must be installed")


def add_input_flags(parser: argparse.ArgumentParser) -> None:
    """Add the paths of a command that reads many documents, and the flags that say how they are read."""
    parser.add_argument(
        "paths",
        nargs="+",
        metavar="PATH",
        help="a file of records, a file that is one document, a folder, a quoted glob such as 'data/*.jsonl', "
        "a URL such as s3://bucket/data, or - for records on standard input",
    )
    group = parser.add_argument_group("reading files")
    add_record_flags(group)
    add_file_flags(group)


def add_record_flags(group: FlagGroup) -> None:
    """Add the flags that say how a file of records is read."""
    group.add_argument(
        "--format",
        choices=("auto", *RECORD_FORMAT_NAMES, "document"),
        default="auto",
        metavar="FORMAT",
        help="one of %(choices)s; `lines` takes each line as a record, and `document` each file as one document "
        "(default: tell from the file's name and content)",
    )
    group.add_argument("--id-field", metavar="FIELD", help="take the id from this field or column (default: id)")
    group.add_argument(
        "--text-field",
        action="append",
        default=[],
        metavar="FIELD",
        help="take the text from this field or column; repeat the flag to join several (default: text)",
    )


def names_fields(arguments: argparse.Namespace) -> bool:
    """Return whether a flag or a setting needs a field, which only records have."""
    from neardup_app.cli.wanted_fields import wanted_of  # It loads the readers, which `--help` must not wait for.

    scope = getattr(arguments, "scope", None)
    return bool(arguments.id_field or arguments.text_field or scope) or wanted_of(arguments).rules_out_plain_text


def add_shingle_flags(group: FlagGroup, units: tuple[str, ...]) -> None:
    """Add `--unit`, which offers the given units, and `--size`."""
    meanings = "; ".join(f"{unit} compares {UNIT_MEANINGS[unit]}" for unit in units)
    group.add_argument("--unit", choices=units, help=meanings)
    group.add_argument(
        "--size",
        type=int,
        metavar="N",
        help="compare texts by their shingles, which are runs of N words or characters "
        "(default: the preset's, or else 3 words or 4 characters)",
    )


def add_similarity_flags(group: FlagGroup, units: tuple[str, ...]) -> None:
    """Add the flags that `settings_of` reads."""
    add_preset_flag(group)
    group.add_argument(
        "--threshold",
        type=fraction,
        metavar="T",
        help="count documents as near duplicates from this similarity up, where 1 means the same "
        "(default: the preset's threshold)",
    )
    add_recall_flag(group)
    add_shingle_flags(group, units)
    sameness_flags.add_text_option_flags(group)
    sameness_flags.add_rule_flags(group)


def add_preset_flag(group: FlagGroup, names: tuple[Preset, ...] = get_args(Preset)) -> None:
    meanings = "; ".join(f"`{name}` is for {_described(PRESETS[name])}" for name in names)
    group.add_argument("--preset", choices=names, metavar="PRESET", help=meanings)


def _described(preset: PresetValues) -> str:
    if preset.fields:
        compared = ", ".join(field.name for field in preset.fields)
    else:
        compared = f"runs of {preset.size} {'words' if preset.unit == 'word' else 'characters'}"
    return f"{preset.purpose} ({compared} at {preset.threshold:g})"


def add_recall_flag(group: FlagGroup) -> None:
    group.add_argument(
        "--recall",
        type=fraction,
        metavar="R",
        help="find a pair that is exactly at the threshold with at least this chance (default: 0.99)",
    )


def shingle_of(arguments: argparse.Namespace) -> dict[str, Any] | None:
    """Return the setting `shingle` that `--unit` and `--size` ask for, or None if neither was given."""
    if arguments.unit is None and arguments.size is None:
        return None
    if arguments.size is not None and not 1 <= arguments.size <= _MAX_SHINGLE_SIZE:
        raise exits.UsageError(f"--size is from 1 to {_MAX_SHINGLE_SIZE}, not {arguments.size}.")
    preset = PRESETS[arguments.preset or "default"]
    unit = arguments.unit or preset.unit
    return {"unit": unit, "size": arguments.size or (preset.size if unit == preset.unit else None)}


def settings_of(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the settings that the similarity flags give, or raise `UsageError` if `SettingsRequest` refuses them."""
    # `--help` must not wait for these.
    from pydantic import ValidationError

    from neardup.settings.models import SettingsRequest

    settings = settings_to_send(arguments)
    try:
        SettingsRequest(**settings)
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"]))
        raise exits.UsageError(f"The setting `{place}` cannot be as the flags give it: {fault['msg']}.") from None
    return settings


def settings_to_send(arguments: argparse.Namespace, *more_names: str) -> dict[str, Any]:
    """Return the settings of the similarity flags and those in `more_names`, for a service to check."""
    settings = {name: getattr(arguments, name) for name in ("preset", "threshold", "recall", *more_names)}
    settings["shingle"] = shingle_of(arguments)
    settings |= sameness_flags.text_options_of(arguments) | sameness_flags.rules_of(arguments)
    return {name: value for name, value in settings.items() if value is not None}


def add_include_flag(group: FlagGroup, kinds: tuple[str, ...], help: str) -> None:
    """Add `--include`, which may be repeated or list several of `kinds`."""
    group.add_argument(
        "--include", action="extend", type=sameness_flags.some_of(kinds), metavar="|".join(kinds), help=help
    )


def add_where_flag(group: FlagGroup, effect: str) -> None:
    """Add `--where`. Its help starts with `effect`, such as "list only the documents"."""
    group.add_argument(
        "--where",
        action=_AllConditions,
        type=_condition,
        metavar="JSON",
        help=f"""{effect} whose metadata meets this condition, such as '{{"year": {{"$gte": 1987}}}}'; """
        "with several, all must be met",
    )


def _condition(value: str) -> dict[str, Any]:
    """Parse a `where`. Of a name that it has twice, JSON would keep only the last, and so select more documents."""

    def refuse_repeats(pairs: list[tuple[str, Any]]) -> None:
        for name, count in Counter(name for name, _ in pairs).items():
            if count > 1:
                raise argparse.ArgumentTypeError(f"{name!r} stands twice in one object; repeat the flag instead")

    condition = json_object(value)
    json.loads(value, object_pairs_hook=refuse_repeats)
    return condition


class _AllConditions(argparse.Action):
    """Joins the conditions of a repeated flag. argparse would keep only the last, and so select more documents."""

    def __call__(
        self, parser: argparse.ArgumentParser, namespace: argparse.Namespace, value: Any, flag: str | None = None
    ) -> None:
        earlier = getattr(namespace, self.dest)
        setattr(namespace, self.dest, value if earlier is None else {"$and": [earlier, value]})


def positive_integer(value: str) -> int:
    if not value.isdecimal() or int(value) < 1:
        raise argparse.ArgumentTypeError(f"{value!r} is not a whole number from 1 up")
    return int(value)


def fraction(value: str) -> float:
    """Parse a number above 0 and at most 1."""
    number = float(value)
    if not 0 < number <= 1:
        raise argparse.ArgumentTypeError(f"{value} is not above 0 and at most 1")
    return number


def json_object(value: str | bytes) -> dict[str, Any]:
    """Parse a JSON object, and refuse any other JSON value."""
    try:
        parsed = json.loads(value)
    except ValueError:
        parsed = None
    if not isinstance(parsed, dict):
        raise argparse.ArgumentTypeError('this is not a JSON object, such as {"year": 1987}')
    return parsed
