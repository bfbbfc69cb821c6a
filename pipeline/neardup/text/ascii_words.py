"""Hash the words of an ASCII text, as `normalise` and `hash_words` would, in half the time.

`hash_words` multiplies once for each character, and each product waits for the one before. Here the last eight letters
of each word are put in one integer, and a loop that the compiler vectorises hashes several words at once. Absorbing 0
into the state 0 gives 0, so a shorter word can be padded at its front.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.lib.stride_tricks import as_strided

from neardup.kernels.arrays import U8, U64
from neardup.kernels.hashing import absorb, mix
from neardup.kernels.jit import inline
from neardup.text.code_points import ASCII_END

NOT_ASCII = -1
MAX_BYTES = 1 << 18
"""A longer text takes the ordinary way, which spares these buffers."""

_PADDING = 8  # bytes before the text, so that the eight bytes before any word's end can be read
_BLOCK = 64  # bytes for which one integer has a bit each
_LOWER_CASE_BIT = 0x20
_BIT_OF_EACH_BYTE = np.uint64(0x2020202020202020)  # every digit and small letter has this bit
_GATHER_BITS = np.uint64(0x0102040810204080)  # multiplying moves the lowest bit of each byte into the top byte


@inline
def buffers_for(byte_count: int) -> tuple[U64, U64, U64]:
    """Allocate the three arrays that `hash_ascii_words` needs for a text of up to so many bytes."""
    byte_count = min(byte_count, MAX_BYTES)
    eights = np.empty((_PADDING + byte_count + 2 * _BLOCK) // 8, np.uint64)
    return eights, np.empty(byte_count + 2, np.uint64), np.empty(byte_count // 2 + 1, np.uint64)


@inline
def hash_ascii_words(text: U8, eights: U64, edges: U64, out: U64) -> int:
    """Write the hash of each word to `out` and return how many there are, or return `NOT_ASCII`."""
    letters = eights.view(np.uint8)
    if not _keep_letters(text, letters[_PADDING:]):
        return NOT_ASCII
    word_count = _find_edges(eights[1:], len(text), edges) // 2

    # Row i is the eight bytes before byte i of the text, the last of them highest.
    eight_before = as_strided(eights, shape=(len(text) + 1,), strides=(1,))
    for word in range(word_count):
        start, end = edges[np.uint64(2 * word)], edges[np.uint64(2 * word + 1)]
        state = np.uint64(0)
        while end - start > np.uint64(8):
            state = absorb(state, np.uint64(letters[start + np.uint64(_PADDING)]))
            start += np.uint64(1)
        unused_bits = np.uint64(64) - np.uint64(8) * (end - start)
        out[np.uint64(word)] = state
        edges[np.uint64(word)] = eight_before[end] >> unused_bits << unused_bits  # this place has been read

    for word in range(word_count):
        state, last_eight = out[word], edges[word]
        for shift in range(0, 64, 8):
            state = absorb(state, last_eight >> np.uint64(shift) & np.uint64(0xFF))
        out[word] = mix(state)
    return word_count


@inline
def _keep_letters(text: U8, out: U8) -> bool:
    """Write digits and letters in lower case, and 0 for all else and for a block after. Return whether it was ASCII."""
    bits_seen = np.uint8(0)
    for index in range(len(text)):
        byte = text[index]
        bits_seen = np.uint8(bits_seen | byte)
        small = np.uint8(byte | _LOWER_CASE_BIT)
        is_letter = np.uint8(small - ord("a")) < np.uint8(26)
        is_digit = np.uint8(byte - ord("0")) < np.uint8(10)
        out[index] = small if is_letter | is_digit else np.uint8(0)
    after = out[len(text) :]
    for index in range(_BLOCK):
        after[index] = 0
    return bool(bits_seen < ASCII_END)


@inline
def _find_edges(eights: U64, byte_count: int, edges: U64) -> int:
    """Write where words start and end, in turns, and return how many places that makes."""
    count = np.uint64(0)
    last_bit = np.uint64(0)
    for block in range(byte_count // _BLOCK + 1):
        is_letter = np.uint64(0)
        for eight in range(8):
            bits = (eights[np.uint64(8 * block + eight)] & _BIT_OF_EACH_BYTE) >> np.uint64(5)
            is_letter |= (bits * _GATHER_BITS) >> np.uint64(56) << np.uint64(8 * eight)
        changes = is_letter ^ (is_letter << np.uint64(1) | last_bit)
        last_bit = is_letter >> np.uint64(63)
        while changes:
            edges[count] = np.uint64(_BLOCK * block) + trailing_zeros(changes)
            count += np.uint64(1)
            changes &= changes - np.uint64(1)
    return int(np.int64(count))
