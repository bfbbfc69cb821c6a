"""The 64-bit hashes that everything else is built from. Every constant here is part of the stored format."""

from collections.abc import Sequence

import numpy as np

from neardup.kernels.arrays import U8, U64, Ints, join_bytes
from neardup.kernels.jit import inline, kernel

ODD = np.uint64(0x9E3779B97F4A7C15)


@inline
def mix(value: np.uint64) -> np.uint64:
    """A bijection in which every bit affects every other (the SplitMix64 finaliser)."""
    value = (value ^ (value >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    value = (value ^ (value >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return value ^ (value >> np.uint64(31))


@inline
def absorb(state: np.uint64, value: np.uint64) -> np.uint64:
    """One step of a sequential hash. Finish with `mix`."""
    return (((state << np.uint64(23)) | (state >> np.uint64(41))) ^ value) * ODD


@inline
def hash_sequence(values: U64, seed: np.uint64) -> np.uint64:
    state = seed
    for value in values:
        state = absorb(state, np.uint64(value))
    return mix(state + np.uint64(len(values)))


@kernel
def roll(units: U64, size: int, out: U64) -> int:
    """Write the Karp-Rabin hash of each run of `size` units to `out`, and return how many there are."""
    count = len(units) - size + 1
    if count < 1:
        return 0
    state, leaving = np.uint64(0), np.uint64(1)
    for index in range(size - 1):
        state = state * ODD + units[index]
        leaving *= ODD
    entering = units[size - 1 :]
    for index in range(count):
        state = state * ODD + entering[index]
        out[index] = mix(state)
        state -= units[index] * leaving
    return count


def hash_strings(strings: Sequence[bytes]) -> U64:
    """One hash for each byte string."""
    return _hash_rows(*join_bytes(strings))


@kernel
def _hash_rows(data: U8, bounds: Ints) -> U64:
    hashes = np.empty(len(bounds) - 1, np.uint64)
    for row in range(len(hashes)):
        state = ODD
        for byte in data[bounds[row] : bounds[row + 1]]:
            state = absorb(state, np.uint64(byte))
        hashes[row] = mix(state + np.uint64(bounds[row + 1] - bounds[row]))
    return hashes
