"""Copied passages: where two texts share them, and which stored texts may."""

from pipeline.passages.alignment import Passage, align, containment
from pipeline.passages.search import Lookup, locate, rank_sources, shortlist_size
from pipeline.passages.winnow import GUARANTEED_WORDS, fingerprints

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
