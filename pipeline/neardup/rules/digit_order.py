"""Keep the order of the digits in a date or a version, which words alone would lose. It is part of the format."""

import re
import unicodedata
from collections.abc import Sequence
from itertools import chain

import numpy as np

from neardup.kernels.arrays import Ragged, bounds_of
from neardup.kernels.hashing import hash_strings

# The ideographs are those for year and month, in Chinese and Japanese.
_JOINER = re.compile(r"[-/.:\u2010-\u2015\u2212\u5e74\u6708]")
_JOINED = re.compile(rf"(?<!\d)\d++(?:{_JOINER.pattern}\d++)+")


def hash_digit_orders(values: Sequence[bytes]) -> Ragged[np.uint64]:
    """Return a row of hashes for each value, which must be valid UTF-8."""
    rows = [_neighbours(value.decode()) for value in values]
    return Ragged(hash_strings(list(chain.from_iterable(rows))), bounds_of(rows))


def _neighbours(value: str) -> list[bytes]:
    """Return each two and each three runs of digits that single marks join, whichever marks those are.

    The three keep a time of day from standing in for a month and a day.

    >>> _neighbours("on 2025/01/02, 3 of 4")
    [b'2025 01', b'01 02', b'2025 01 02']
    """
    found = []
    for joined in _JOINED.findall(unicodedata.normalize("NFKC", value)):
        runs = _JOINER.split(joined)
        for length in (2, 3):
            for start in range(len(runs) - length + 1):
                found.append(" ".join(runs[start : start + length]).encode())
    return found
