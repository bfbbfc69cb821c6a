"""A Bloom filter that grows: a chain of ever larger filters whose false-positive rates sum to the target."""

import math
from dataclasses import dataclass

import numpy as np

from neardup.kernels.arrays import U64, Flags
from neardup.kernels.hashing import mix
from neardup.kernels.jit import inline, kernel

_GROWTH = 4


@dataclass
class _Stage:
    words: U64
    probes: int
    capacity: int
    count: int = 0

    @classmethod
    def sized(cls, capacity: int, rate: float) -> "_Stage":
        bits = -capacity * math.log(rate) / math.log(2) ** 2
        return cls(np.zeros(math.ceil(bits / 64), np.uint64), max(1, round(-math.log2(rate))), capacity)

    @property
    def rate(self) -> float:
        return (1 - math.exp(-self.probes * self.count / (64 * len(self.words)))) ** self.probes


class BloomFilter:
    """
    >>> seen = BloomFilter(capacity=100, rate=0.01)
    >>> seen.add(np.array([1, 2], np.uint64))
    >>> seen.contains(np.array([2, 3], np.uint64)).tolist()
    [True, False]
    """

    def __init__(self, capacity: int, rate: float) -> None:
        self._target = rate
        self._stages = [_Stage.sized(capacity, rate / 2)]

    @property
    def nbytes(self) -> int:
        return sum(stage.words.nbytes for stage in self._stages)

    @property
    def false_positive_rate(self) -> float:
        """By the formula, for the keys added so far."""
        return 1 - math.prod(1 - stage.rate for stage in self._stages)

    def add(self, keys: U64) -> None:
        while len(keys):
            stage = self._stages[-1]
            if stage.count == stage.capacity:
                rate = self._target / 2 ** (len(self._stages) + 1)
                self._stages.append(_Stage.sized(stage.capacity * _GROWTH, rate))
                continue
            room = stage.capacity - stage.count
            stage.count += _add(stage.words, stage.probes, keys[:room])
            keys = keys[room:]

    def contains(self, keys: U64) -> Flags:
        found = np.zeros(len(keys), np.bool_)
        for stage in self._stages:
            _mark(stage.words, stage.probes, keys, found)
        return found


@inline
def _bit(words: U64, state: np.uint64) -> tuple[np.uint64, np.uint64]:
    word = ((state >> np.uint64(32)) * np.uint64(len(words))) >> np.uint64(32)
    return word, np.uint64(1) << ((state >> np.uint64(8)) & np.uint64(63))


@kernel
def _add(words: U64, probes: int, keys: U64) -> int:
    """Returns how many keys were new, so that a flood of one key does not make the filter grow."""
    added = 0
    for key in keys:
        state, step, new = mix(key), mix(~key), np.uint64(0)
        for _ in range(probes):
            word, bit = _bit(words, state)
            new |= bit & ~words[word]
            words[word] |= bit
            state += step
        added += new != 0
    return added


@kernel
def _mark(words: U64, probes: int, keys: U64, found: Flags) -> None:
    for index in range(len(keys)):
        state, step = mix(keys[index]), mix(~keys[index])
        for _ in range(probes):
            word, bit = _bit(words, state)
            if not words[word] & bit:
                break
            state += step
        else:
            found[index] = True
