"""Write a folder of shards for a tool to clean, and read which documents it kept."""

import math
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

import numpy as np
import orjson
from numpy.typing import NDArray

SHARDS = 16

Mask = NDArray[np.bool_]


def write_shards(folder: Path, texts: Iterable[str], count: int) -> Path:
    """Write the first `count` texts as JSON Lines in a new folder, and return it. Each id is the text's position."""
    folder.mkdir()
    documents = enumerate(islice(texts, count))
    shard_size = math.ceil(count / SHARDS)
    for shard in range(math.ceil(count / shard_size)):
        with (folder / f"{shard:02}.jsonl").open("wb") as file:
            for position, text in islice(documents, shard_size):
                file.write(orjson.dumps({"id": str(position), "text": text}, option=orjson.OPT_APPEND_NEWLINE))
    return folder


def kept_in(folder: Path, count: int) -> Mask:
    """Say for each of `count` documents whether a shard of the folder has it."""
    kept = np.zeros(count, np.bool_)
    for path in folder.rglob("*.json*"):
        with path.open("rb") as lines:
            kept[[int(orjson.loads(line)["id"]) for line in lines]] = True
    return kept
