"""How `tables.npz` was made: Unicode 14 normalisation and case folding (Python 3.11), Unicode 18 classes (regex).

The file is part of the stored format. Running this with other versions makes another format, not an update.
"""

import sys
import unicodedata

import numpy as np
import regex

from neardup.text import tables

UNSPACED_SCRIPTS = r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}]"
HANGUL_SYLLABLES = range(0xAC00, 0xD7A4)


def kind(character: str) -> int:
    if regex.match(r"[\p{L}\p{N}]", character):
        return tables.UNSPACED if regex.match(UNSPACED_SCRIPTS, character) else tables.LETTER
    if regex.match(r"\p{M}", character):
        return tables.MARK
    return tables.SPACE if character.isspace() else tables.SYMBOL


def compositions() -> dict[tuple[int, int], int]:
    found = {}
    for point in range(sys.maxunicode + 1):
        parts = unicodedata.decomposition(chr(point)).split()
        if point in HANGUL_SYLLABLES:
            jamo = unicodedata.normalize("NFD", chr(point))
            found[ord(unicodedata.normalize("NFC", jamo[:-1])), ord(jamo[-1])] = point
        elif len(parts) == 2 and not parts[0].startswith("<") and unicodedata.is_normalized("NFC", chr(point)):
            found[int(parts[0], 16), int(parts[1], 16)] = point
    return found


def build() -> None:
    composed = compositions()
    seconds = {second for _, second in composed}
    pool: list[int] = []

    def mapping(character: str, result: str) -> int:
        if result == character:
            return 0
        pool.extend(map(ord, result))
        return (len(pool) - len(result)) << tables.LENGTH_BITS | len(result)

    def describe(character: str) -> tuple[int, int, int]:
        decomposed = unicodedata.normalize("NFKD", character)
        traits = kind(character) | unicodedata.combining(character) << tables.CLASS_SHIFT
        traits |= tables.INVISIBLE if regex.match(r"\p{Cf}", character) else 0
        traits |= tables.JOINS if unicodedata.combining(decomposed[0]) or ord(decomposed[0]) in seconds else 0
        traits |= tables.COMPOSES if ord(character) in seconds else 0
        folded = unicodedata.normalize("NFKC", character).casefold()
        return traits, mapping(character, folded), mapping(character, decomposed)

    entries = np.array([describe(chr(point)) for point in range(sys.maxunicode + 1)], np.uint32)
    distinct, blocks = np.unique(entries.reshape(-1, 3 << tables.BLOCK_BITS), axis=0, return_inverse=True)
    traits, folded, decomposed = distinct.reshape(-1, 3).T
    pairs = sorted(composed)
    np.savez_compressed(
        tables.PATH,
        blocks=blocks.astype(np.uint16),
        traits=traits.astype(np.uint16),
        folded=folded.copy(),
        decomposed=decomposed.copy(),
        pool=np.array(pool, np.int32),
        pairs=np.array([first << tables.PAIR_SHIFT | second for first, second in pairs], np.int64),
        composed=np.array([composed[pair] for pair in pairs], np.int32),
    )


if __name__ == "__main__":
    build()
