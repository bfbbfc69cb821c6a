"""Show the plan that some settings would get."""

from typing import Any

from neardup.errors import InputError
from neardup.lsh.planner import Plan, plan_two_sided
from neardup_app.config import Config
from neardup_app.service.collections.collection_settings import SettingsRequest, resolve

_CURVE_STEPS = 100


def plan(limits: Config, low: float | None, low_chance: float, **settings: Any) -> dict[str, Any]:
    resolved = resolve(SettingsRequest(**settings), 1, limits.max_hashes)
    chosen = Plan(resolved.bands, resolved.rows)
    if low is not None:
        if settings["bands"] or settings["rows"]:
            raise InputError("invalid_request", "A two-sided plan chooses bands and rows itself. Leave them out.")
        chosen = plan_two_sided(resolved.threshold, resolved.recall, low, low_chance, limits.max_hashes)
    points = [step / _CURVE_STEPS for step in range(_CURVE_STEPS + 1)]
    return {
        "threshold": resolved.threshold,
        "bands": chosen.bands,
        "rows": chosen.rows,
        "hashes": chosen.hashes,
        "recall": chosen.chance(resolved.threshold),
        "curve": [{"similarity": point, "chance": chosen.chance(point)} for point in points],
    }
