"""A Bloom filter that grows: a chain of ever larger filters whose false-positive rates sum to the target."""

import math
from dataclasses import dataclass

import numpy as np

from neardup.kernels.arrays import U64, Flags
from neardup.kernels.hashing import mix
from neardup.kernels.jit import inline, kernel

_GROWTH = 4  # each stage holds this many times the keys of the one before
_BITS_PER_WORD = 64


@dataclass
class _Stage:
    """One Bloom filter of fixed size."""

    words: U64
    """The filter's bits."""
    probes: int
    """How many bits each key sets."""
    capacity: int
    count: int = 0

    @classmethod
    def sized(cls, capacity: int, rate: float) -> "_Stage":
        """Return the smallest empty filter that has this false-positive rate once it holds `capacity` keys."""
        bit_count = -capacity * math.log(rate) / math.log(2) ** 2
        words = np.zeros(math.ceil(bit_count / _BITS_PER_WORD), np.uint64)
        probes = max(1, round(-math.log2(rate)))
        return cls(words, probes, capacity)

    @property
    def false_positive_rate(self) -> float:
        bit_count = _BITS_PER_WORD * len(self.words)
        share_of_bits_set = 1 - math.exp(-self.probes * self.count / bit_count)
        return share_of_bits_set**self.probes


class BloomFilter:
    """A set of 64-bit keys that never misses one that was added, and claims at most about `rate` of the others.

    It starts with room for `capacity` keys, and keeps its rate as it grows beyond them.

    >>> seen = BloomFilter(capacity=100, rate=0.01)
    >>> seen.add(np.array([1, 2], np.uint64))
    >>> seen.contains(np.array([2, 3], np.uint64)).tolist()
    [True, False]
    """

    def __init__(self, capacity: int, rate: float) -> None:
        self._target_rate = rate
        self._stages: list[_Stage] = []
        self._add_stage(capacity)

    @property
    def nbytes(self) -> int:
        return sum(stage.words.nbytes for stage in self._stages)

    @property
    def false_positive_rate(self) -> float:
        """Return the rate that the formula predicts for the keys added so far."""
        all_stages_reject = math.prod(1 - stage.false_positive_rate for stage in self._stages)
        return 1 - all_stages_reject

    def add(self, keys: U64) -> None:
        while len(keys) > 0:
            stage = self._stages[-1]
            room = stage.capacity - stage.count
            if room == 0:
                self._add_stage(stage.capacity * _GROWTH)
                continue
            stage.count += _set_bits(stage.words, stage.probes, keys[:room])
            keys = keys[room:]

    def contains(self, keys: U64) -> Flags:
        """Return for each key whether it may have been added."""
        found = np.zeros(len(keys), np.bool_)
        for stage in self._stages:
            _flag_present(stage.words, stage.probes, keys, found)
        return found

    def _add_stage(self, capacity: int) -> None:
        # The stages get 1/2, 1/4, 1/8 and so on of the target, so their sum stays below it.
        rate = self._target_rate / 2 ** (len(self._stages) + 1)
        self._stages.append(_Stage.sized(capacity, rate))


@inline
def _first_probe_and_step(key: np.uint64) -> tuple[np.uint64, np.uint64]:
    """Return the two hashes from which all of a key's probes follow by addition (double hashing)."""
    return mix(key), mix(~key)


@inline
def _word_and_bit(words: U64, probe: np.uint64) -> tuple[np.uint64, np.uint64]:
    """Return the index of the word that a probe falls in, and a mask of its bit there."""
    # Multiplying and shifting scales the high 32 bits to the number of words, without a division.
    word = ((probe >> np.uint64(32)) * np.uint64(len(words))) >> np.uint64(32)
    bit_index = (probe >> np.uint64(8)) & np.uint64(_BITS_PER_WORD - 1)
    return word, np.uint64(1) << bit_index


@kernel
def _set_bits(words: U64, probes: int, keys: U64) -> int:
    """Add keys to one stage, and return how many were new, so that a flood of one key does not make the filter grow."""
    new_keys = 0
    for key in keys:
        probe, step = _first_probe_and_step(key)
        new_bits = np.uint64(0)  # collects the bits that were clear, in place of a branch on each
        for _ in range(probes):
            word, bit = _word_and_bit(words, probe)
            new_bits |= bit & ~words[word]
            words[word] |= bit
            probe += step
        new_keys += new_bits != 0
    return new_keys


@kernel
def _flag_present(words: U64, probes: int, keys: U64, found: Flags) -> None:
    """Set `found[i]` if one stage has all the bits of `keys[i]`. Both arrays have shape (keys,)."""
    for index in range(len(keys)):
        probe, step = _first_probe_and_step(keys[index])
        for _ in range(probes):
            word, bit = _word_and_bit(words, probe)
            if not words[word] & bit:
                break
            probe += step
        else:
            found[index] = True
