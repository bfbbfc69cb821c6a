"""Reduce a MinHash signature to what the index keeps: an index key for each band, and a byte for each hash.

Both are part of the stored format.
"""

import numpy as np

from neardup.kernels.arrays import U8, U32, U64
from neardup.kernels.hashing import absorb, mix
from neardup.kernels.jit import kernel

KEY_BITS = 40
KEY_MASK = np.uint64((1 << KEY_BITS) - 1)

_SKETCH_MULTIPLIER = 0x9E3779B1  # a prime near 2**32 divided by the golden ratio


@kernel
def band_keys(signatures: U32, digests: U64, bands: int, rows: int) -> U64:
    """Return each document's index keys, in shape (documents, 1 + bands): its digest, then a key for each band.

    `signatures` has shape (documents, bands * rows) and `digests` (documents,). The digest finds exact copies however
    crowded the buckets of the bands are.
    """
    keys = np.empty((len(signatures), 1 + bands), np.uint64)
    for document in range(len(keys)):
        keys[document, 0] = digests[document] & KEY_MASK
        for band in range(bands):
            state = np.uint64(band + 1)  # all bands share one index, so equal values in two bands must differ in key
            for row in range(rows):
                value = signatures[document, band * rows + row]
                state = absorb(state, np.uint64(value))
            keys[document, 1 + band] = mix(state) & KEY_MASK
    return keys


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
