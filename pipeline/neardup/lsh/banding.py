"""What the index keeps of a signature: a key for each band, and a byte for each hash."""

import numpy as np

from neardup.kernels.arrays import U8, U32, U64
from neardup.kernels.hashing import absorb, mix
from neardup.kernels.jit import kernel

KEY_BITS = 40
KEY_MASK = np.uint64((1 << KEY_BITS) - 1)


@kernel
def band_keys(signatures: U32, digests: U64, bands: int, rows: int) -> U64:
    """Shape (documents, 1 + bands). The first key is the digest, which finds exact copies however crowded the rest."""
    keys = np.empty((len(signatures), 1 + bands), np.uint64)
    for document in range(len(keys)):
        keys[document, 0] = digests[document] & KEY_MASK
        for band in range(bands):
            state = np.uint64(band + 1)
            for row in range(rows):
                state = absorb(state, np.uint64(signatures[document, band * rows + row]))
            keys[document, 1 + band] = mix(state) & KEY_MASK
    return keys


@kernel
def byte_sketches(signatures: U32) -> U8:
    """Each value hashed to one byte (b-bit MinHash). Unequal values then agree once in 256, which estimates undo."""
    sketches = np.empty(signatures.shape, np.uint8)
    for document in range(len(signatures)):
        for lane in range(signatures.shape[1]):
            sketches[document, lane] = np.uint32(signatures[document, lane] * 0x9E3779B1) >> 24
    return sketches
