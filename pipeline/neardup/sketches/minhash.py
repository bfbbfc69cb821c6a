"""MinHash signatures, equal bit for bit to datasketch's `affine32` scheme given the low 32 bits of each shingle.

Each hash is a permutation `factor * x + offset` of the 32-bit integers. A set's signature holds, for each permutation,
the least value that it gives to a member.
"""

from functools import lru_cache

import numpy as np

from neardup.errors import InputError
from neardup.kernels.arrays import U8, U32, U64, Ints, Sets
from neardup.kernels.jit import inline, kernel

SEED = 1

_LANES = 32  # the hash count is padded to a multiple of this, so that the vector loop has no scalar tail
_MAX_VALUE = 0xFFFFFFFF
_SKETCH_MULTIPLIER = 0x9E3779B1  # a prime near 2**32 divided by the golden ratio


def minhash(sets: Sets, hashes: int) -> U32:
    """Return a signature of `hashes` values for each set, in an array of shape (sets, hashes).

    >>> from neardup.text.shingles import shingle_texts
    >>> minhash(shingle_texts([b"one two three four"]).sets, 64).shape
    (1, 64)
    """
    factors, offsets = _permutations(hashes)
    return _minhash(sets.values, sets.bounds, factors, offsets, hashes)


@lru_cache(maxsize=64)
def _permutations(hashes: int) -> tuple[U32, U32]:
    """Return the factor and the offset of each permutation, padded with zeros to a multiple of `_LANES`."""
    if hashes < 1:
        raise InputError("invalid_settings", f"A signature has at least one hash, not {hashes}.")
    # numpy promises never to change the stream of RandomState, which is what datasketch draws from.
    generator = np.random.RandomState(SEED)
    halves = generator.randint(0, 1 << 31, hashes, dtype=np.uint32)
    factors = halves * np.uint32(2) + np.uint32(1)  # only an odd factor makes a permutation
    offsets = generator.randint(0, 1 << 32, hashes, dtype=np.uint32)
    padding = -hashes % _LANES
    return np.pad(factors, (0, padding)), np.pad(offsets, (0, padding))


@inline
def _premix(shingle: np.uint64) -> np.uint32:
    """Scramble the low 32 bits of a shingle with the MurmurHash3 finaliser."""
    value = np.uint32(shingle)
    value = np.uint32((value ^ (value >> 16)) * 0x85EBCA6B)
    value = np.uint32((value ^ (value >> 13)) * 0xC2B2AE35)
    return np.uint32(value ^ (value >> 16))


@kernel
def _minhash(shingles: U64, bounds: Ints, factors: U32, offsets: U32, hashes: int) -> U32:
    """Return the signatures of ragged sets, in shape (sets, hashes). `factors` and `offsets` are the padded ones."""
    signatures = np.empty((len(bounds) - 1, hashes), np.uint32)
    minima = np.empty(len(factors), np.uint32)
    for row in range(len(signatures)):
        minima[:] = _MAX_VALUE
        last = bounds[row + 1] - 1
        # Each pass over `minima` takes four shingles, which saves loads and stores. Where fewer are left, the last
        # one is repeated: that changes no minimum, and needs no second loop.
        for index in range(bounds[row], last + 1, 4):
            first = _premix(shingles[index])
            second = _premix(shingles[min(index + 1, last)])
            third = _premix(shingles[min(index + 2, last)])
            fourth = _premix(shingles[min(index + 3, last)])
            for lane in range(len(minima)):
                factor = factors[lane]
                offset = offsets[lane]
                # numba widens arithmetic to 64 bits. The casts make it wrap at 32, as the permutations do.
                minima[lane] = min(
                    minima[lane],
                    min(np.uint32(factor * first + offset), np.uint32(factor * second + offset)),
                    min(np.uint32(factor * third + offset), np.uint32(factor * fourth + offset)),
                )
        for lane in range(hashes):
            signatures[row, lane] = minima[lane]
    return signatures


@kernel
def byte_sketches(signatures: U32) -> U8:
    """Hash each value of the signatures to one byte (b-bit MinHash), keeping their shape (documents, hashes).

    Unequal values then agree once in 256 times, which an estimate of similarity corrects for.
    """
    sketches = np.empty(signatures.shape, np.uint8)
    for document in range(len(signatures)):
        for column in range(signatures.shape[1]):
            product = np.uint32(signatures[document, column] * _SKETCH_MULTIPLIER)
            sketches[document, column] = product >> 24  # the top byte, which every bit of the value affects
    return sketches
