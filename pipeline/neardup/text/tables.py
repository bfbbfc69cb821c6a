"""Character tables, frozen so that no upgrade of Python or of a library can change a stored hash.

`build_tables.py` wrote `tables.npz`. A code point's entry is found in two steps, block then offset, and equal blocks
are stored once. That keeps the tables small enough for numba to compile them into the kernels.
"""

from pathlib import Path

import numpy as np

from neardup.kernels.jit import inline

# A character's traits are 16 bits. The lowest three are its kind; `LETTER` and above make up words.
KIND_MASK = 7
SYMBOL = 0
SPACE = 1
LETTER = 2  # a letter or digit
UNSPACED = 3  # a letter or digit of a script that is written without spaces
MARK = 4  # a combining mark

# Three flags follow.
INVISIBLE = 8  # is a format character, such as a soft hyphen
JOINS = 16  # may reorder or compose with the character before it
COMPOSES = 32  # is the second half of some composed character

# The high byte is the canonical combining class.
CLASS_SHIFT = 8

BLOCK_BITS = 7
_BLOCK_MASK = (1 << BLOCK_BITS) - 1

# A mapping says what a character becomes: (start in POOL << LENGTH_BITS) | length, or `UNCHANGED`.
LENGTH_BITS = 5
LENGTH_MASK = (1 << LENGTH_BITS) - 1
UNCHANGED = 0

PAIR_SHIFT = 21  # the bits of a code point

MARKED = 0x110000
"""Added to the code point of a symbol that counts as a word, which takes it beyond Unicode. See `symbols.py`."""
_MARKED_BLOCKS = 0x20000 >> BLOCK_BITS
_A_BLOCK_OF_HAN = 0x4E00 >> BLOCK_BITS

PATH = Path(__file__).with_name("tables.npz")

with np.load(PATH) as _file:
    BLOCKS = _file["blocks"]  # for each block of code points, the block of entries that describes it
    TRAITS = _file["traits"]  # by entry
    FOLDED = _file["folded"]  # by entry: the mapping to NFKC with case folded
    DECOMPOSED = _file["decomposed"]  # by entry: the mapping to NFKD
    POOL = _file["pool"]  # the code points of all mappings
    PAIRS = _file["pairs"]  # (first << PAIR_SHIFT) | second, for each two characters that compose, sorted
    COMPOSED = _file["composed"]  # what each of PAIRS composes to

# Marked symbols share the entries of Han characters, so that each is a word at no cost to texts that have none.
_BLOCKS_WITH_MARKED = np.concatenate((BLOCKS, np.full(_MARKED_BLOCKS, BLOCKS[_A_BLOCK_OF_HAN])))


@inline
def entry(point: int) -> np.uint64:
    """Return the index at which TRAITS, FOLDED and DECOMPOSED describe a code point."""
    # Unsigned indexes spare numba's check for negative ones.
    block = np.int64(_BLOCKS_WITH_MARKED[np.uint64(point >> BLOCK_BITS)])
    offset = point & _BLOCK_MASK
    return np.uint64((block << BLOCK_BITS) | offset)


@inline
def traits(point: int) -> int:
    """Return a character's kind, flags and combining class, packed as laid out above."""
    return int(TRAITS[entry(point)])


@inline
def kind_of(point: int) -> int:
    """Return `SYMBOL`, `SPACE`, `LETTER`, `UNSPACED` or `MARK`."""
    return traits(point) & KIND_MASK


@inline
def combining_class(point: int) -> int:
    """Return the number by which Unicode orders a mark among its neighbours, or 0 for a character that never moves."""
    return traits(point) >> CLASS_SHIFT
