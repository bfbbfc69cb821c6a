"""Measure time and memory of `neardup dedupe --preset noisy` on texts with simulated OCR errors.

Unrelated texts share many runs of characters, and at this preset's low threshold that decides the cost. So the texts
are made of short phrases from `--corpus`, or else of invented words with the letter frequencies of English.
"""

import random
from collections.abc import Iterator
from itertools import accumulate

from benchmarks.options import Options
from benchmarks.scaling import show_run

SIZES = [10_000, 30_000]
WORDS = 210
PHRASE_WORDS = 3
ERROR_RATE = 0.05
"""The share of characters that are misread, in originals and copies alike."""
COPY_SHARE = 0.1
WARM_UP_DOCUMENTS = 1_000

_MOST_SOURCE_WORDS = 5_000_000
_VOCABULARY_SIZE = 50_000
_LETTERS = "etaoinshrdlcumwfgypbvkjxqz"
_LETTER_WEIGHTS = [127, 91, 82, 75, 70, 67, 63, 61, 60, 43, 40, 28, 28, 24, 24, 22, 20, 20, 19, 15, 10, 8, 2, 2, 1, 1]
_LOOK_ALIKES = {"a": "o", "c": "e", "d": "cl", "e": "c", "h": "b", "i": "l", "l": "1", "m": "rn", "n": "u", "o": "0"}


def run(texts: list[str], options: Options) -> None:
    words = _words_of(texts) if options.corpus else _invented_words()
    flags = ["--preset", "noisy", "--memory", options.memory]
    show_run("warm-up", _scans(words, WARM_UP_DOCUMENTS, 100), WARM_UP_DOCUMENTS, flags)
    for size in options.sizes or SIZES:
        copies = int(size * COPY_SHARE)
        kept = show_run(f"{ERROR_RATE:.0%} of characters misread", _scans(words, size, copies), size, flags)
        if kept is not None:
            originals = size - copies
            found, others = copies - kept[originals:].sum(), originals - kept[:originals].sum()
            print(f"      dropped {found:,} of {copies:,} copies, and {others:,} of {originals:,} originals")


def _scans(words: list[str], size: int, copies: int) -> Iterator[str]:
    """Yield `size` misread texts. The last `copies` of them are second readings of the first ones."""
    errors = random.Random("errors")
    for position in range(size):
        phrases = random.Random(position % (size - copies))
        starts = phrases.choices(range(len(words)), k=WORDS // PHRASE_WORDS)
        yield _misread(" ".join(word for start in starts for word in words[start : start + PHRASE_WORDS]), errors)


def _misread(text: str, rng: random.Random) -> str:
    characters = list(text)
    for place in rng.sample(range(len(text)), round(ERROR_RATE * len(text))):
        replaced = _LOOK_ALIKES.get(text[place]) or rng.choice(_LETTERS)
        lost, with_speck = "", text[place] + rng.choice(_LETTERS)
        characters[place] = rng.choice([replaced, replaced, lost, with_speck])
    return "".join(characters)


def _words_of(texts: list[str]) -> list[str]:
    words: list[str] = []
    for text in random.Random(0).sample(texts, len(texts)):
        words += text.split()
        if len(words) >= _MOST_SOURCE_WORDS:
            break
    return words


def _invented_words() -> list[str]:
    """Return a long text as words. They follow Zipf's law, and the frequent ones are short, as in a real language."""
    rng = random.Random(0)
    ranks = range(1, _VOCABULARY_SIZE + 1)
    lengths = (rng.randint(2, 3 + rank.bit_length() // 2) + rank.bit_length() // 5 for rank in ranks)
    vocabulary = ["".join(rng.choices(_LETTERS, _LETTER_WEIGHTS, k=length)) for length in lengths]
    return rng.choices(vocabulary, cum_weights=list(accumulate(1 / rank for rank in ranks)), k=_MOST_SOURCE_WORDS)
