"""Find copied passages: where two texts share them, and which stored texts may.

`alignment` compares two texts. It reads them as `terms`, finds verbatim `runs` and short `seeds`, links the seeds
into `pieces`, joins pieces and runs into `boxes`, and fits their `edges`.

`winnow` chooses the fingerprints under which a text is stored, and `search` uses them to rank the stored texts that
are worth aligning with a query. docs/passages.md describes both methods.
"""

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
