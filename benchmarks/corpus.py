"""Read or generate the texts that the benchmarks measure."""

import gzip
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import orjson

ALPHABETS = {
    "ASCII": "etaoinshrdlcumwfgypb",
    "accented": "etaoinsrlucdmpéèàçêüÉ",
    "Russian": "оеаинтсрвлкмдпуяыьгзбП",
    "Chinese": "".join(map(chr, range(0x4E00, 0x5A00))) + "，。" * 150,
}
SHORT_WORDS = 70
"""The length of the texts that fill a large collection, which is about 420 bytes."""
_VOCABULARY_SIZE = 50_000
_SHARD_ENDINGS = (".jsonl", ".jsonl.gz", ".ndjson", ".ndjson.gz", ".json.gz")


def read(path: Path) -> list[str]:
    """Return the `text` field of each line of a JSON Lines file, which may be gzipped, or of a folder of such files.

    Blank texts are left out.
    """
    if path.is_dir():
        shards = [shard for shard in sorted(path.rglob("*")) if shard.name.endswith(_SHARD_ENDINGS)]
        return [text for shard in shards for text in read(shard)]
    with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as lines:
        texts = [orjson.loads(line)["text"] for line in lines if line.strip()]
    return [text for text in texts if text.strip()]


def generate(
    count: int, words: int = 140, script: str = "ASCII", duplicate_share: float = 0.1, seed: int = 0
) -> list[str]:
    """Return `count` texts of invented words, whose frequencies follow Zipf's law.

    About `duplicate_share` of the texts are near duplicates: an earlier text with its last word replaced.
    """
    rng = np.random.default_rng(seed)
    vocabulary = np.array(_invent_words(rng, ALPHABETS[script]), object)
    cumulative_weights = np.cumsum(1 / np.arange(1, _VOCABULARY_SIZE + 1))
    separator = "" if script == "Chinese" else " "
    texts: list[str] = []
    for number in range(count):
        if texts and rng.random() < duplicate_share:
            original = texts[rng.integers(len(texts))]
            without_last_word, _, _ = original.rpartition(" ")
            texts.append(f"{without_last_word} edit{number}")
        else:
            ranks = cumulative_weights.searchsorted(rng.random(words) * cumulative_weights[-1])
            texts.append(separator.join(vocabulary[ranks]))
    return texts


def _invent_words(rng: np.random.Generator, alphabet: str) -> list[str]:
    letters = np.array(list(alphabet))
    lengths = rng.integers(2, 9, _VOCABULARY_SIZE)
    return ["".join(rng.choice(letters, length)) for length in lengths]


def total_bytes(texts: Iterable[str]) -> int:
    """Return the size of all the texts in UTF-8."""
    return sum(len(text.encode()) for text in texts)


def ndjson(texts: Iterable[str], id_prefix: str = "", first_id: int = 0) -> bytes:
    """Return the body of an import. The document ids are `id_prefix` and a number that counts up from `first_id`."""
    documents = ({"id": f"{id_prefix}{number}", "text": text} for number, text in enumerate(texts, first_id))
    return b"".join(orjson.dumps(document, option=orjson.OPT_APPEND_NEWLINE) for document in documents)
