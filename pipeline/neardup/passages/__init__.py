"""Copied passages: where two texts share them, and which stored texts may."""

from neardup.passages.alignment import Passage, align, containment
from neardup.passages.search import Lookup, locate, rank_sources, shortlist_size
from neardup.passages.winnow import GUARANTEED_WORDS, fingerprints

__all__ = [
    "GUARANTEED_WORDS",
    "Lookup",
    "Passage",
    "align",
    "containment",
    "fingerprints",
    "locate",
    "rank_sources",
    "shortlist_size",
]
