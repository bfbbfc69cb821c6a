"""The character tables of the options `accents` and `symbols`, frozen like those of `tables.py`.

`build_option_tables.py` wrote `option_tables.npz`. It is read on first use, and kernels take its arrays as arguments.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from neardup.kernels.arrays import U8

DESCRIBED_POINTS = 0x20000
"""The tables end here. No later character has an accent or is a symbol."""

# A replacement says what becomes of a character when accents are ignored: (action << ACTION_SHIFT) | operand.
ACTION_SHIFT = 24
OPERAND_MASK = (1 << ACTION_SHIFT) - 1
WRITE = 0  # write the operand, a code point: most often the character itself
PASS = 1  # write the character, a mark or an invisible one, which does not come between a letter and its accent
DROP = 2
DROP_UNLESS_SPELLING = 3  # drop the operand, an accent, unless it makes another letter of its base, as in й
EXPAND = 4  # write the code points of the pool from the operand on, up to a 0

# The role of a character when symbols are words. From `DASH` on, its neighbours decide whether it is a symbol.
NO_ROLE = 0
SIGN = 1  # a currency, an emoji or another symbol that takes no operands
OPERATOR = 2
DASH = 3
EXCLAMATION = 4
OPENING = 5
CLOSING = 6
COLON = 7
APOSTROPHE = 8

PATH = Path(__file__).with_name("option_tables.npz")


class OptionTables(NamedTuple):
    replacements: NDArray[np.int32]
    """By code point."""
    pool: NDArray[np.int32]
    roles: U8
    """By code point."""


@cache
def option_tables() -> OptionTables:
    with np.load(PATH) as file:
        # The file holds how each replacement differs from its code point: mostly 0, which compresses well.
        replacements = file["changes"] ^ np.arange(DESCRIBED_POINTS, dtype=np.int32)
        return OptionTables(replacements, file["pool"], file["roles"])
