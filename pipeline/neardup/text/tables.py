"""Character tables, frozen so that no upgrade of Python or of a library can change a stored hash.

`build_tables.py` wrote `tables.npz`. A code point's entry is found in two steps, block then offset, so that the
tables stay small enough for numba to compile them into the kernels.
"""

from pathlib import Path

import numpy as np

from neardup.kernels.jit import inline

# The low bits of a character's traits are its kind; `LETTER` and above make up words.
SYMBOL, SPACE, LETTER, UNSPACED, MARK = range(5)
KIND_MASK = 7
INVISIBLE = 8
JOINS = 16  # may reorder or compose with the character before it
COMPOSES = 32  # is the second half of some composed character
CLASS_SHIFT = 8  # the canonical combining class

BLOCK_BITS = 7
LENGTH_BITS = 5  # a mapping is (offset into POOL << LENGTH_BITS) | length, or 0 for the character itself
PAIR_SHIFT = 21

PATH = Path(__file__).with_name("tables.npz")

with np.load(PATH) as _file:
    BLOCKS, TRAITS, FOLDED, DECOMPOSED, POOL, PAIRS, COMPOSED = (
        _file[name] for name in ("blocks", "traits", "folded", "decomposed", "pool", "pairs", "composed")
    )


@inline
def entry(point: int) -> np.uint64:
    """Where TRAITS, FOLDED and DECOMPOSED describe a code point."""
    block = np.int64(BLOCKS[np.uint64(point >> BLOCK_BITS)])
    return np.uint64((block << BLOCK_BITS) | (point & ((1 << BLOCK_BITS) - 1)))


@inline
def traits(point: int) -> int:
    return int(TRAITS[entry(point)])
