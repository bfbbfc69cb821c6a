"""Show the bands and rows that some settings would get."""

from typing import Any

from neardup.errors import InputError
from neardup.lsh.planner import plan_two_sided
from neardup.settings.models import SettingsRequest
from neardup.settings.resolve import resolve
from neardup_app.config import Config

_CURVE_STEPS = 100


def plan(
    config: Config,
    *,
    threshold: float | None,
    recall: float | None,
    bands: int | None,
    rows: int | None,
    low: float | None,
    low_chance: float,
) -> dict[str, Any]:
    """Return a plan and its S-curve. With `low`, pairs of that similarity become candidates at most `low_chance`."""
    request = SettingsRequest(threshold=threshold, recall=recall, bands=bands, rows=rows)
    settings = resolve(request, max_hashes=config.max_hashes)
    chosen = settings.plan
    if low is not None:
        if bands or rows:
            raise InputError("invalid_request", "A two-sided plan chooses bands and rows itself. Leave them out.")
        chosen = plan_two_sided(settings.threshold, settings.recall, low, low_chance, config.max_hashes)
    similarities = [step / _CURVE_STEPS for step in range(_CURVE_STEPS + 1)]
    return {
        "threshold": settings.threshold,
        "bands": chosen.bands,
        "rows": chosen.rows,
        "hashes": chosen.hashes,
        "recall": chosen.chance(settings.threshold),
        "curve": [{"similarity": similarity, "chance": chosen.chance(similarity)} for similarity in similarities],
    }
