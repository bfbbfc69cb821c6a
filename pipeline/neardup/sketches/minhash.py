"""MinHash signatures, equal bit for bit to datasketch's `affine32` scheme given the low 32 bits of each shingle."""

from functools import lru_cache

import numpy as np

from neardup.errors import InputError
from neardup.kernels.arrays import U32, U64, Ints, Sets
from neardup.kernels.jit import inline, kernel

SEED = 1
_LANES = 32  # the hash count is padded to a multiple of this, so that the vector loop has no scalar tail


def minhash(sets: Sets, hashes: int) -> U32:
    """One signature of `hashes` values per set, in an array of shape (sets, hashes).

    >>> from neardup.text.shingles import shingle_texts
    >>> minhash(shingle_texts([b"one two three four"]).sets, 64).shape
    (1, 64)
    """
    return _minhash(*sets, *_permutations(hashes), hashes)


@lru_cache(maxsize=64)
def _permutations(hashes: int) -> tuple[U32, U32]:
    if hashes < 1:
        raise InputError("invalid_settings", f"A signature has at least one hash, not {hashes}.")
    # numpy promises never to change the stream of RandomState, which is what datasketch draws from.
    generator = np.random.RandomState(SEED)
    factors = generator.randint(0, 1 << 31, hashes, dtype=np.uint32) * np.uint32(2) + np.uint32(1)
    offsets = generator.randint(0, 1 << 32, hashes, dtype=np.uint32)
    padding = (0, -hashes % _LANES)
    return np.pad(factors, padding), np.pad(offsets, padding)


@inline
def _premix(shingle: np.uint64) -> np.uint32:
    """The MurmurHash3 finaliser."""
    value = np.uint32(shingle)
    value = np.uint32((value ^ (value >> 16)) * 0x85EBCA6B)
    value = np.uint32((value ^ (value >> 13)) * 0xC2B2AE35)
    return np.uint32(value ^ (value >> 16))


@kernel
def _minhash(shingles: U64, bounds: Ints, factors: U32, offsets: U32, hashes: int) -> U32:
    signatures = np.empty((len(bounds) - 1, hashes), np.uint32)
    least = np.empty(len(factors), np.uint32)
    for row in range(len(signatures)):
        least[:] = 0xFFFFFFFF
        last = bounds[row + 1] - 1
        for at in range(bounds[row], last + 1, 4):
            # Four shingles a pass over `least`. Repeating the last one changes no minimum.
            first, second = _premix(shingles[at]), _premix(shingles[min(at + 1, last)])
            third, fourth = _premix(shingles[min(at + 2, last)]), _premix(shingles[min(at + 3, last)])
            for lane in range(len(least)):
                factor, offset = factors[lane], offsets[lane]
                least[lane] = min(
                    least[lane],
                    min(np.uint32(factor * first + offset), np.uint32(factor * second + offset)),
                    min(np.uint32(factor * third + offset), np.uint32(factor * fourth + offset)),
                )
        for lane in range(hashes):
            signatures[row, lane] = least[lane]
    return signatures
