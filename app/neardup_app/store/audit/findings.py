"""Collect what an audit finds."""

import numpy as np

from neardup_app.store.index.pages import Entries


class Faults:
    def __init__(self) -> None:
        self.sentences: list[str] = []

    def add(self, sentence: str) -> None:
        self.sentences.append(sentence)

    def expect(self, what: str, found: float, expected: float) -> None:
        """Add a fault if a count is not what it should be."""
        if found != expected:
            self.add(f"{what.capitalize()}: {found:.0f}, where there should be {expected:.0f}.")


class EntryChecksum:
    """A count and a sum of hashes, by which two sets of entries are compared in any order without being kept."""

    def __init__(self) -> None:
        self.count = 0
        self.hash_sum = 0

    def add(self, entries: Entries) -> None:
        # Without the mixing, two entries that had swapped their document numbers would give the same sum.
        hashes = entries.keys * np.uint64(0x9E3779B97F4A7C15) + entries.numbers.astype(np.uint64)
        hashes = (hashes ^ (hashes >> np.uint64(32))) * np.uint64(0xBF58476D1CE4E5B9)
        hashes = hashes ^ (hashes >> np.uint64(29))
        self.hash_sum = (self.hash_sum + int(hashes.sum())) % 2**64
        self.count += len(hashes)
