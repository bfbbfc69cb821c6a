"""The 64-bit hashes that everything else is built from. Every constant here is part of the stored format.

All arithmetic wraps at 2**64. Each operand is cast to `np.uint64`, because numba does not keep the result unsigned when
a signed integer takes part.
"""

from collections.abc import Sequence

import numpy as np

from neardup.kernels.arrays import U8, U64, Ints, join_bytes
from neardup.kernels.jit import inline, kernel

ODD = np.uint64(0x9E3779B97F4A7C15)
"""2**64 divided by the golden ratio. It is odd, so multiplying by it loses no information."""


@inline
def mix(value: np.uint64) -> np.uint64:
    """Scramble a value by a bijection in which every bit affects every other (the SplitMix64 finaliser)."""
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@inline
def absorb(state: np.uint64, value: np.uint64) -> np.uint64:
    """Add one value to the state of a sequential hash. Pass the last state through `mix`."""
    rotated = (state << np.uint64(23)) | (state >> np.uint64(64 - 23))
    return (rotated ^ value) * ODD


@inline
def hash_sequence(values: U64 | U8, seed: np.uint64) -> np.uint64:
    """Return one hash of all the values, their order and their count."""
    state = seed
    for value in values:
        state = absorb(state, np.uint64(value))
    return mix(state + np.uint64(len(values)))


@kernel
def roll(units: U64, size: int, out: U64) -> int:
    """Write the Karp-Rabin hash of each window of `size` units to `out`, and return how many windows there are.

    `out` needs room for `len(units) - size + 1` hashes. The state is a polynomial in `ODD` whose coefficients are the
    window's units, so moving on by one unit takes constant time.
    """
    window_count = len(units) - size + 1
    if window_count < 1:
        return 0

    state = np.uint64(0)
    first_unit_weight = np.uint64(1)  # ends as ODD ** (size - 1)
    for index in range(size - 1):
        state = state * ODD + units[index]
        first_unit_weight *= ODD

    last_units = units[size - 1 :]
    for window in range(window_count):
        state = state * ODD + last_units[window]
        out[window] = mix(state)
        state -= units[window] * first_unit_weight
    return window_count


def hash_strings(strings: Sequence[bytes]) -> U64:
    """Return one hash for each byte string."""
    joined = join_bytes(strings)
    return _hash_rows(joined.values, joined.bounds)


@kernel
def _hash_rows(data: U8, bounds: Ints) -> U64:
    """Hash each row of a ragged array of bytes. The result has shape (rows,)."""
    hashes = np.empty(len(bounds) - 1, np.uint64)
    for row in range(len(hashes)):
        hashes[row] = hash_sequence(data[bounds[row] : bounds[row + 1]], ODD)
    return hashes
