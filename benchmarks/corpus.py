"""Texts to measure on."""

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
_VOCABULARY = 50_000


def read(path: Path) -> list[str]:
    with gzip.open(path) if path.suffix == ".gz" else path.open("rb") as lines:
        return [text for line in lines if line.strip() and (text := orjson.loads(line)["text"]).strip()]


def generate(count: int, words: int = 140, script: str = "ASCII", copies: float = 0.1, seed: int = 0) -> list[str]:
    """Words by Zipf's law. A share of the texts are earlier ones with a word changed."""
    rng, letters = np.random.default_rng(seed), np.array(list(ALPHABETS[script]))
    vocabulary = np.array(["".join(rng.choice(letters, size)) for size in rng.integers(2, 9, _VOCABULARY)], object)
    cumulative = np.cumsum(1 / np.arange(1, _VOCABULARY + 1))
    separator = "" if script == "Chinese" else " "
    texts: list[str] = []
    while len(texts) < count:
        if texts and rng.random() < copies:
            texts.append(f"{texts[rng.integers(len(texts))].rpartition(' ')[0]} edit{len(texts)}")
        else:
            texts.append(separator.join(vocabulary[cumulative.searchsorted(rng.random(words) * cumulative[-1])]))
    return texts


def size(texts: Iterable[str]) -> int:
    return sum(len(text.encode()) for text in texts)


def ndjson(texts: Iterable[str], prefix: str = "", first: int = 0) -> bytes:
    lines = ({"id": f"{prefix}{number}", "text": text} for number, text in enumerate(texts, first))
    return b"".join(orjson.dumps(line, option=orjson.OPT_APPEND_NEWLINE) for line in lines)
