"""Tell the shards of a Hugging Face data set from the other files that `save_to_disk` and `map` put beside them."""

import re
from collections.abc import Sequence

from neardup_app.cli.inputs import Input

_INFO = "dataset_info.json"
_DESCRIPTIONS = (_INFO, "dataset_infos.json", "dataset_dict.json")
_STATE = "state.json"
_CACHE = re.compile(r"cache-[0-9a-f]{16}\w*\.arrow")


def shards_and_descriptions(files: Sequence[Input]) -> tuple[list[Input], list[Input]]:
    """Return the files to compare, and those that describe a data set and must be copied as they are.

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
