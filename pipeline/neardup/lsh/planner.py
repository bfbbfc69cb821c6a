"""Choose the bands and rows of an LSH index."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

from neardup.errors import InputError

MAX_HASHES = 1024

# Costs are in units of one band: an index entry to store, and a page to read for each query.
_HASH_COST = 1 / 32
_CANDIDATE_COST = 3


@dataclass(frozen=True)
class Plan:
    bands: int
    rows: int

    @property
    def hashes(self) -> int:
        return self.bands * self.rows

    def chance(self, similarity: float) -> float:
        """The S-curve: how likely a pair of this similarity is to share a band.

        >>> round(Plan(bands=20, rows=5).chance(0.5), 3)
        0.47
        """
        return 1 - (1 - similarity**self.rows) ** self.bands


@lru_cache(maxsize=256)
def plan(
    threshold: float,
    recall: float = 0.99,
    *,
    bands: int | None = None,
    rows: int | None = None,
    max_hashes: int = MAX_HASHES,
) -> Plan:
    """The cheapest plan that finds a pair at `threshold` with a chance of at least `recall`.

    The cost counts bands, hashes and false candidates: without the last, one row a band would always win.

    >>> plan(0.7)
    Plan(bands=17, rows=4)
    """
    options = list(_reaching(threshold, recall, bands, rows, max_hashes))
    if not options:
        given = "".join(f" with {count} {name}" for name, count in (("bands", bands), ("rows", rows)) if count)
        detail = f"No plan{given} reaches recall {recall} at threshold {threshold} within {max_hashes} hashes."
        raise InputError("no_plan", f"{detail} Raise the threshold or lower the recall.")
    return min(options, key=lambda option: _cost(option, threshold))


def plan_two_sided(
    threshold: float, recall: float, low: float, low_chance: float, max_hashes: int = MAX_HASHES
) -> Plan:
    """The fewest hashes that give at least `recall` at `threshold` and at most `low_chance` at `low`.

    >>> plan_two_sided(0.9, 0.99, 0.6, 0.01)
    Plan(bands=20, rows=15)
    """
    for option in _reaching(threshold, recall, None, None, max_hashes):
        if option.chance(low) <= low_chance:
            return option
    detail = f"No plan within {max_hashes} hashes gives {recall} at {threshold} and at most {low_chance} at {low}."
    raise InputError("no_plan", f"{detail} Move the two similarities further apart.")


def _reaching(threshold: float, recall: float, bands: int | None, rows: int | None, max_hashes: int) -> Iterator[Plan]:
    """For each number of rows, fewest first, the plan with the fewest bands that reaches the recall."""
    if not (0 < threshold <= 1 and 0 < recall <= 1):
        raise InputError("no_plan", f"Threshold and recall lie in (0, 1], but are {threshold} and {recall}.")
    if recall == 1 and threshold < 1:  # no plan is certain, though its chance may round to 1
        return
    for width in [rows] if rows else range(1, max_hashes + 1):
        counts = [bands] if bands else range(1, max_hashes // width + 1)
        options = (Plan(count, width) for count in counts if count * width <= max_hashes)
        option = next((option for option in options if option.chance(threshold) >= recall), None)
        if option is None:
            return
        yield option


def _cost(option: Plan, threshold: float) -> float:
    return option.bands + _HASH_COST * option.hashes + _CANDIDATE_COST * _false_candidates(option, threshold)


def _false_candidates(option: Plan, threshold: float, steps: int = 64) -> float:
    """Per query, in a model collection of a million documents where 1/s² of them are more similar to it than s."""
    least = min(0.001, threshold)
    edges = [least * (threshold / least) ** (step / steps) for step in range(steps + 1)]
    return sum(
        option.chance(math.sqrt(edges[step] * edges[step + 1])) * (edges[step] ** -2 - edges[step + 1] ** -2)
        for step in range(steps)
    )
