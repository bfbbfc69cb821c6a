"""Tell the shards of a data set from the files that describe it, which `-o` copies as they are."""

import json
import re
from argparse import Namespace
from collections.abc import Sequence
from typing import Any

from neardup.errors import InputError
from neardup.files.records.detect import SUFFIXES as RECORD_SUFFIXES
from neardup_app.cli.display import warn
from neardup_app.cli.flags import names_fields
from neardup_app.cli.inputs import Input, suffix_of

_INFO = "dataset_info.json"
_DESCRIPTIONS = (_INFO, "dataset_infos.json", "dataset_dict.json")
_STATE = "state.json"
_CACHE = re.compile(r"cache-[0-9a-f]{16}\w*\.arrow")
_MOST_DESCRIPTION_BYTES = 1 << 20


def shards_and_descriptions(files: Sequence[Input]) -> tuple[list[Input], list[Input]]:
    """Return the files to compare, and those in which Hugging Face's `save_to_disk` describes a data set.

    Read as records, the descriptions would lose their repeated parts, and the copy would not load. Caches are in
    neither list: they repeat the shards and sort before them, so the real rows would be dropped as their duplicates.
    """
    places = [file.label.rpartition("/")[::2] for file in files]
    saved_folders = {folder for folder, name in places if name == _INFO}
    shards, descriptions = [], []
    for file, (folder, name) in zip(files, places, strict=True):
        is_in_dataset = folder in saved_folders
        if name in _DESCRIPTIONS or (is_in_dataset and name == _STATE):
            descriptions.append(file)
        elif not (is_in_dataset and _CACHE.fullmatch(name)):
            shards.append(file)
    # Without any shard, the descriptions themselves are what the user wants compared.
    return (shards, descriptions) if shards else (list(files), [])


def shards_and_json_descriptions(files: list[Input], arguments: Namespace) -> tuple[list[Input], list[Input]]:
    """Return the files to compare, and the likes of `schema.json` that lie beside shards of another format.

    The JSON reader takes any list of strings for records, so `-o` would cut column names out of them as duplicates.
    """
    has_other_shards = any(
        suffix_of(file.file_name) in RECORD_SUFFIXES and not file.label.endswith(".json") for file in files
    )
    if not (arguments.output and has_other_shards) or arguments.format != "auto" or names_fields(arguments):
        return files, []
    shards: list[Input] = []
    descriptions: list[Input] = []
    for file in files:
        (descriptions if _is_json_description(file) else shards).append(file)
    if descriptions:
        others = f", and so are {len(descriptions) - 1:,} more" if len(descriptions) > 1 else ""
        warn(f"{descriptions[0].label} has no field `text`, and is copied without being compared{others}.")
    return shards, descriptions


def _is_json_description(file: Input) -> bool:
    if not (file.in_folder and file.label.endswith(".json") and file.size <= _MOST_DESCRIPTION_BYTES):
        return False
    try:
        value = json.loads(file.content())
        return isinstance(value, dict) and not _has_content(value)
    except (InputError, ValueError, RecursionError):
        return False  # JSON Lines, or a fault that reading will explain


def _has_content(value: Any) -> bool:
    """Return whether there is a record with a text or tokens at any depth. A schema's `"text": {…}` is none."""
    if isinstance(value, list):
        return any(map(_has_content, value))
    if not isinstance(value, dict):
        return False
    if any(key.lower() in ("text", "tokens") and not isinstance(inner, dict) for key, inner in value.items()):
        return True
    return any(map(_has_content, value.values()))
