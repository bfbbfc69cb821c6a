"""Choose the bands and rows of an LSH index."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

from neardup.errors import InputError

MAX_HASHES = 1024

# Costs are in units of one band: an index entry to store, and a page to read for each query.
_HASH_COST = 1 / 32
_CANDIDATE_COST = 3

# The model collection by which false candidates are estimated.
_MODEL_LEAST_SIMILARITY = 0.001
_MODEL_STEPS = 64


@dataclass(frozen=True)
class Plan:
    """A signature cut into `bands` of `rows` hashes. Two documents that agree in a whole band are a candidate pair."""

    bands: int
    rows: int

    @property
    def hashes(self) -> int:
        return self.bands * self.rows

    def chance(self, similarity: float) -> float:
        """Return how likely a pair of this similarity is to share a band: a point on the S-curve.

        >>> round(Plan(bands=20, rows=5).chance(0.5), 3)
        0.47
        """
        one_band_agrees = similarity**self.rows
        return 1 - (1 - one_band_agrees) ** self.bands


def plan(
    threshold: float,
    recall: float = 0.99,
    *,
    bands: int | None = None,
    rows: int | None = None,
    max_hashes: int = MAX_HASHES,
) -> Plan:
    """Return the cheapest plan that finds a pair at `threshold` with a chance of at least `recall`.

    Give `bands` or `rows` to fix that part of the plan. The cost counts bands, hashes and false candidates: without
    the last, one row a band would always win.

    >>> plan(0.7)
    Plan(bands=17, rows=4)
    """
    return _cheapest_plan(threshold, recall, bands, rows, max_hashes)


@lru_cache(maxsize=256)  # not on `plan` itself, whose parameter types it would hide from type checkers
def _cheapest_plan(threshold: float, recall: float, bands: int | None, rows: int | None, max_hashes: int) -> Plan:
    options = list(_plans_with_recall(threshold, recall, max_hashes, bands=bands, rows=rows))
    if options:
        return min(options, key=lambda option: _cost(option, threshold))

    fixed = ""
    if bands:
        fixed += f" with {bands} bands"
    if rows:
        fixed += f" with {rows} rows"
    detail = f"No plan{fixed} reaches recall {recall} at threshold {threshold} within {max_hashes} hashes."
    raise InputError("no_plan", f"{detail} Raise the threshold or lower the recall.")


def plan_two_sided(
    threshold: float, recall: float, low: float, low_chance: float, max_hashes: int = MAX_HASHES
) -> Plan:
    """Return the plan of fewest hashes that gives at least `recall` at `threshold` and at most `low_chance` at `low`.

    >>> plan_two_sided(0.9, 0.99, 0.6, 0.01)
    Plan(bands=20, rows=15)
    """
    for option in _plans_with_recall(threshold, recall, max_hashes):
        if option.chance(low) <= low_chance:
            return option
    detail = f"No plan within {max_hashes} hashes gives {recall} at {threshold} and at most {low_chance} at {low}."
    raise InputError("no_plan", f"{detail} Move the two similarities further apart.")


def _plans_with_recall(
    threshold: float, recall: float, max_hashes: int, *, bands: int | None = None, rows: int | None = None
) -> Iterator[Plan]:
    """Yield for each number of rows, fewest first, the plan with the fewest bands that reaches the recall."""
    if not (0 < threshold <= 1 and 0 < recall <= 1):
        raise InputError("no_plan", f"Threshold and recall lie in (0, 1], but are {threshold} and {recall}.")
    if recall == 1 and threshold < 1:
        return  # no plan is certain, though its chance may round to 1

    row_counts = [rows] if rows else range(1, max_hashes + 1)
    for row_count in row_counts:
        band_counts = [bands] if bands else range(1, max_hashes // row_count + 1)
        for band_count in band_counts:
            option = Plan(band_count, row_count)
            if option.hashes <= max_hashes and option.chance(threshold) >= recall:
                yield option
                break
        else:
            return  # more rows would need more bands still, and leave room for fewer


def _cost(option: Plan, threshold: float) -> float:
    return option.bands + _HASH_COST * option.hashes + _CANDIDATE_COST * _false_candidates(option, threshold)


def _false_candidates(option: Plan, threshold: float) -> float:
    """Estimate how many documents below the threshold become candidates of one query.

    The model is a collection of a million documents, of which 1/s² are more similar to the query than s. The estimate
    is a sum over ranges of similarity that are equally wide on a logarithmic scale.
    """
    least = min(_MODEL_LEAST_SIMILARITY, threshold)
    edges = [least * (threshold / least) ** (step / _MODEL_STEPS) for step in range(_MODEL_STEPS + 1)]
    candidates_by_range = []
    for lower, upper in pairwise(edges):
        documents = lower**-2 - upper**-2
        middle = math.sqrt(lower * upper)
        candidates_by_range.append(option.chance(middle) * documents)
    return sum(candidates_by_range)
