"""Check the settings that were asked for, fill in their defaults, and choose the measure that they describe."""

import math
from typing import NamedTuple, assert_never

from neardup.errors import InputError
from neardup.lsh.planner import MAX_HASHES, Plan, plan
from neardup.measures.jaccard import ShingleMeasure
from neardup.measures.protocol import Measure
from neardup.measures.signature import SignatureMeasure
from neardup.measures.text import TextMeasure
from neardup.measures.tokens import TokenMeasure
from neardup.settings.models import (
    CollectionSettings,
    CountMinSize,
    SettingsRequest,
    Shingle,
    SignatureKind,
    SignatureRequest,
)
from neardup.settings.names import Preset, Unit
from neardup.text.boilerplate import Boilerplate


class _PresetValues(NamedTuple):
    shingle: Shingle
    threshold: float


_PRESETS: dict[Preset, _PresetValues] = {
    "default": _PresetValues(Shingle(unit="word", size=3), threshold=0.7),
    "short": _PresetValues(Shingle(unit="char", size=4), threshold=0.6),
}
_MEASURES: dict[Unit, type[Measure]] = {
    "word": TextMeasure,
    "char": TextMeasure,
    "token": TokenMeasure,
    "signature": SignatureMeasure,
}
DEFAULT_SIZES: dict[Unit, int] = {"word": 3, "char": 4}
"""Only these units take a size."""
_DEFAULT_RECALL = 0.99
_HASHES_FOR_ESTIMATES = 128
"""Where no content is stored, scores come from the sketch, and it needs more hashes than the bands do."""


def measure_for(settings: CollectionSettings, boilerplate: Boilerplate | None = None) -> Measure:
    unit, size, hashes = settings.shingle.unit, settings.shingle.size, settings.hashes
    match unit:
        case "word" | "char":
            assert size is not None
            return TextMeasure(unit=unit, size=size, hashes=hashes, boilerplate=boilerplate)
        case "token":
            return TokenMeasure(hashes=hashes, boilerplate=boilerplate)
        case "signature":
            assert settings.signature is not None
            scheme, seed = settings.signature.scheme, settings.signature.seed
            return SignatureMeasure(scheme=scheme, seed=seed, hashes=hashes)
        case _:
            assert_never(unit)


def resolve(request: SettingsRequest, *, default_shards: int = 1, max_hashes: int = MAX_HASHES) -> CollectionSettings:
    """Fill in every default and plan the bands. Raise `InputError` if the settings do not fit together.

    >>> settings = resolve(SettingsRequest(preset="short"))
    >>> settings.shingle.unit, settings.threshold, settings.bands
    ('char', 0.6, 34)
    """
    shingle = _resolve_shingle(request)
    threshold = request.threshold or _PRESETS[request.preset].threshold
    _check_combination(request, shingle, max_hashes)
    measure = _MEASURES[shingle.unit]
    store_text = request.store_text and not measure.sketch_is_content

    hashes = request.hashes
    if hashes is None and measure.sketch_is_content:
        hashes = min(_HASHES_FOR_ESTIMATES, max_hashes)
    chosen, recall = _plan_bands(request, measure.collision_chance(threshold), hashes or max_hashes)
    if hashes is None:
        hashes = chosen.hashes if store_text else max(chosen.hashes, min(_HASHES_FOR_ESTIMATES, max_hashes))

    signature = None
    if shingle.unit == "signature":
        signature = SignatureKind(**dict(request.signature or SignatureRequest()))
    count_min = None
    if request.count_min and store_text and issubclass(measure, ShingleMeasure):
        count_min = CountMinSize(**dict(request.count_min))

    return CollectionSettings(
        preset=request.preset,
        shingle=shingle,
        threshold=threshold,
        recall=recall,
        bands=chosen.bands,
        rows=chosen.rows,
        hashes=hashes,
        store_text=store_text,
        ttl_seconds=request.ttl_seconds,
        shards=request.shards or default_shards,
        passages=request.passages,
        signature=signature,
        count_min=count_min,
    )


def recall_follows_from_bands(settings: CollectionSettings) -> bool:
    """Whether the recall was not asked for, but is merely what bands and rows that were given happen to reach."""
    collision_chance = _MEASURES[settings.shingle.unit].collision_chance(settings.threshold)
    return settings.recall == _reached_recall(settings.plan, collision_chance)


def _resolve_shingle(request: SettingsRequest) -> Shingle:
    if request.shingle is None:
        return _PRESETS[request.preset].shingle
    unit = request.shingle.unit
    return Shingle(unit=unit, size=request.shingle.size or DEFAULT_SIZES.get(unit))


def _check_combination(request: SettingsRequest, shingle: Shingle, max_hashes: int) -> None:
    if shingle.size and shingle.unit not in DEFAULT_SIZES:
        raise InputError("invalid_settings", f"The unit {shingle.unit!r} takes no size.")
    if request.signature and shingle.unit != "signature":
        raise InputError("invalid_settings", "The setting `signature` goes with the unit 'signature' only.")
    if request.passages and not (request.store_text and _MEASURES[shingle.unit] is TextMeasure):
        raise InputError("invalid_settings", "`passages` needs `store_text` and the unit 'word' or 'char'.")
    if request.hashes and request.hashes > max_hashes:
        raise InputError("invalid_settings", f"`hashes` is {request.hashes}, and the limit is {max_hashes}.")


def _plan_bands(request: SettingsRequest, collision_chance: float, max_hashes: int) -> tuple[Plan, float]:
    """Return the plan and the recall that it promises. Bands and rows that are both given may miss the default."""
    recall = request.recall or _DEFAULT_RECALL
    if request.bands is None or request.rows is None:
        return plan(collision_chance, recall, bands=request.bands, rows=request.rows, max_hashes=max_hashes), recall

    given = Plan(request.bands, request.rows)
    shape = f"{given.bands} bands of {given.rows} rows"
    if given.hashes > max_hashes:
        raise InputError("invalid_settings", f"{shape} need {given.hashes} hashes, and there are {max_hashes}.")
    reached = _reached_recall(given, collision_chance)
    misses_request = request.recall is not None and given.chance(collision_chance) < request.recall
    if reached == 0 or misses_request:
        detail = f"{shape} give recall {reached:.4f} at {collision_chance}, not {recall}."
        raise InputError("no_plan", f"{detail} Give more bands or fewer rows, or leave them out.")
    return given, request.recall or min(recall, reached)


def _reached_recall(given: Plan, collision_chance: float) -> float:
    """Round the plan's recall down, so that it can be asked for again."""
    return math.floor(given.chance(collision_chance) * 1e6) / 1e6
