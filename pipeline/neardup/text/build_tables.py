"""Write `tables.npz`: Unicode 14 normalisation and case folding (Python 3.11), and Unicode 18 classes (regex).

The file is part of the stored format. Running this with other versions makes another format, not an update.
`tables.py` describes the layout.
"""

import sys
import unicodedata

import numpy as np
import regex

from neardup.text import tables

UNSPACED_SCRIPTS = r"[\p{Han}\p{Hiragana}\p{Katakana}\p{Thai}\p{Lao}\p{Khmer}\p{Myanmar}]"
HANGUL_SYLLABLES = range(0xAC00, 0xD7A4)
ALL_CODE_POINTS = range(sys.maxunicode + 1)

_FIELDS_PER_ENTRY = 3  # traits, folded mapping, decomposed mapping


def build() -> None:
    """Describe every code point, and write the tables over `tables.PATH`."""
    compositions = _compositions()
    second_halves = {second for _, second in compositions}

    pool: list[int] = []
    entries = []
    for point in ALL_CODE_POINTS:
        character = chr(point)
        folded_mapping = _add_mapping(pool, character, unicodedata.normalize("NFKC", character).casefold())
        decomposed_mapping = _add_mapping(pool, character, unicodedata.normalize("NFKD", character))
        entries.append((_traits(character, second_halves), folded_mapping, decomposed_mapping))

    all_blocks = np.array(entries, np.uint32).reshape(-1, _FIELDS_PER_ENTRY << tables.BLOCK_BITS)
    distinct_blocks, block_indexes = np.unique(all_blocks, axis=0, return_inverse=True)
    traits, folded, decomposed = distinct_blocks.reshape(-1, _FIELDS_PER_ENTRY).T
    pairs = sorted(compositions)
    np.savez_compressed(
        tables.PATH,
        blocks=block_indexes.astype(np.uint16),
        traits=traits.astype(np.uint16),
        folded=folded.copy(),
        decomposed=decomposed.copy(),
        pool=np.array(pool, np.int32),
        pairs=np.array([(first << tables.PAIR_SHIFT) | second for first, second in pairs], np.int64),
        composed=np.array([compositions[pair] for pair in pairs], np.int32),
    )


def _compositions() -> dict[tuple[int, int], int]:
    """Map each two code points that NFC composes to the code point that they become."""
    compositions = {}
    for point in ALL_CODE_POINTS:
        halves = _halves(chr(point))
        if halves is not None:
            compositions[halves] = point
    return compositions


def _halves(character: str) -> tuple[int, int] | None:
    """Return the two code points from which NFC composes a character, if it does."""
    if ord(character) in HANGUL_SYLLABLES:
        # Unicode composes these by a formula and lists no parts. The last jamo joins what the others compose to.
        jamo = unicodedata.normalize("NFD", character)
        return ord(unicodedata.normalize("NFC", jamo[:-1])), ord(jamo[-1])

    parts = unicodedata.decomposition(character).split()
    is_canonical_pair = len(parts) == 2 and not parts[0].startswith("<")  # a <tag> marks a compatibility mapping
    if is_canonical_pair and unicodedata.is_normalized("NFC", character):
        return int(parts[0], 16), int(parts[1], 16)
    return None


def _traits(character: str, second_halves: set[int]) -> int:
    traits = _kind(character) | (unicodedata.combining(character) << tables.CLASS_SHIFT)
    if regex.match(r"\p{Cf}", character):
        traits |= tables.INVISIBLE
    first_part = unicodedata.normalize("NFKD", character)[0]
    if unicodedata.combining(first_part) or ord(first_part) in second_halves:
        traits |= tables.JOINS
    if ord(character) in second_halves:
        traits |= tables.COMPOSES
    return traits


def _kind(character: str) -> int:
    if regex.match(r"[\p{L}\p{N}]", character):
        return tables.UNSPACED if regex.match(UNSPACED_SCRIPTS, character) else tables.LETTER
    if regex.match(r"\p{M}", character):
        return tables.MARK
    return tables.SPACE if character.isspace() else tables.SYMBOL


def _add_mapping(pool: list[int], character: str, result: str) -> int:
    """Return the mapping from `character` to `result`, adding the code points that it needs to `pool`."""
    if result == character:
        return tables.UNCHANGED
    start = len(pool)
    pool.extend(map(ord, result))
    return (start << tables.LENGTH_BITS) | len(result)


if __name__ == "__main__":
    build()
