"""Decide which commits go to the log, and how quickly the log is merged into the pages.

Each commit owes a share of a round of the cursor, in proportion to its size. So the log stays bounded, and merging
never comes in a burst. None of this is part of the stored format.
"""

import math

from neardup_app.store.index.log import PARTITIONS, Directory
from neardup_app.store.state import ShardState

MIN_LOGGED_ENTRIES = 2048
"""A smaller commit rewrites its pages. It would fill the directory without giving the pages much to absorb."""
MIN_PAGES_FOR_LOG = 8192
"""In a smaller index, one large commit already has many entries for each page."""
MAX_ROUND_ENTRIES = 16_000_000
"""The most that one round merges. The log then holds half as many, which takes 64 MB in a mirror."""
PAGES_IN_A_STEP = 4096
"""A step merges as many partitions as have about this many pages, but at least one."""

_MAX_ROUND_SEGMENTS = 256


def goes_to_log(state: ShardState, entry_count: int) -> bool:
    return entry_count >= MIN_LOGGED_ENTRIES and state.pages >= MIN_PAGES_FOR_LOG


def partitions_in_a_step(state: ShardState) -> int:
    return max(1, min(PARTITIONS, PARTITIONS * PAGES_IN_A_STEP // state.pages))


def steps_due(state: ShardState) -> int:
    """Count the steps by which merging is behind. A segment must be merged by the share that later ones have owed."""
    round_entries = max(MIN_LOGGED_ENTRIES, min(MAX_ROUND_ENTRIES, state.entries))
    owed_by_later_segments = 0.0
    partitions_behind = 0
    for segment in reversed(Directory.decode(state.log).segments):
        should_be_left = PARTITIONS - math.floor(PARTITIONS * owed_by_later_segments)
        partitions_behind = max(partitions_behind, segment.partitions_left - should_be_left)
        owed_by_later_segments += max(1 / _MAX_ROUND_SEGMENTS, segment.entries / round_entries)
    return min(PARTITIONS, partitions_behind) // partitions_in_a_step(state)
