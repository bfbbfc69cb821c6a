"""Choose the bands, the rows and the number of hashes for some settings, as far as they were not given."""

import math
from typing import NamedTuple

from neardup.errors import InputError
from neardup.lsh.planner import Plan, plan
from neardup.measures.fields import FieldsMeasure
from neardup.measures.protocol import Measure
from neardup.settings.models import SettingsRequest

DEFAULT_RECALL = 0.99
_HASHES_FOR_ESTIMATES = 128
"""Where no content is stored, scores come from the sketch, and it needs more hashes than the bands do."""
_FULL_SIGNATURES = 4
"""The indexed fields of a document have at most this many times the limit on hashes between them."""


class Planned(NamedTuple):
    """The settings of these names."""

    bands: int
    rows: int
    hashes: int
    recall: float


def plan_bands(request: SettingsRequest, measure: Measure, threshold: float, max_hashes: int) -> Planned:
    """Return what reaches the recall at `threshold`, or raise `InputError` if nothing does within `max_hashes`."""
    limit = max(1, min(max_hashes, _FULL_SIGNATURES * max_hashes // measure.signature_count))
    if request.hashes and request.hashes > limit:
        each = f" for each of {measure.signature_count} indexed fields" if limit < max_hashes else ""
        raise InputError("invalid_settings", f"`hashes` is {request.hashes}, and the limit is {limit}{each}.")

    hashes = request.hashes
    if hashes is None and measure.sketch_is_content:
        hashes = min(_HASHES_FOR_ESTIMATES, limit)
    if isinstance(measure, FieldsMeasure):
        chosen, recall = _plan_for_fields(request, measure, threshold, hashes or limit)
    else:
        chosen, recall = _plan(request, measure.collision_chance(threshold), hashes or limit)
    if hashes is None:
        hashes = chosen.hashes if request.store_text else max(chosen.hashes, min(_HASHES_FOR_ESTIMATES, limit))
    return Planned(chosen.bands, chosen.rows, hashes, recall)


def reached_recall(given: Plan, collision_chance: float) -> float:
    """Round the plan's recall down, so that it can be asked for again."""
    return math.floor(given.chance(collision_chance) * 1e6) / 1e6


def _plan(request: SettingsRequest, collision_chance: float, max_hashes: int) -> tuple[Plan, float]:
    """Return the plan and the recall that it promises. Bands and rows that are both given may miss the default."""
    recall = request.recall or DEFAULT_RECALL
    if request.bands is None or request.rows is None:
        return plan(collision_chance, recall, bands=request.bands, rows=request.rows, max_hashes=max_hashes), recall

    given = Plan(request.bands, request.rows)
    shape = f"{given.bands} bands of {given.rows} rows"
    if given.hashes > max_hashes:
        raise InputError("invalid_settings", f"{shape} need {given.hashes} hashes, and there are {max_hashes}.")
    reached = reached_recall(given, collision_chance)
    misses_request = request.recall is not None and given.chance(collision_chance) < request.recall
    if reached == 0 or misses_request:
        detail = f"{shape} give recall {reached:.4f} at {collision_chance}, not {recall}."
        raise InputError("no_plan", f"{detail} Give more bands or fewer rows, or leave them out.")
    return given, request.recall or min(recall, reached)


def _plan_for_fields(
    request: SettingsRequest, measure: FieldsMeasure, threshold: float, max_hashes: int
) -> tuple[Plan, float]:
    """Do as `_plan` does. If the bands are for less than the threshold, an error says why."""
    least = measure.collision_chance(threshold)
    if measure.signature_count == len(measure.fields) or threshold == 1:
        return _plan(request, least, max_hashes)

    required = " and ".join(repr(field.name) for field in measure.fields if field.required)
    reason = (
        f"Only what is required is indexed, and at threshold {threshold} a match may score {least:.3g} in {required}."
    )
    if least == 0:
        advice = (
            f"Raise the threshold well above {measure.least_findable_similarity:.2f}, or give {required} more weight."
        )
        raise InputError("no_plan", f"{reason} {advice}")
    try:
        return _plan(request, least, max_hashes)
    except InputError as error:
        raise InputError(error.code, f"{reason} {error.detail}") from None
