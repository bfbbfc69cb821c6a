"""Check the settings that were asked for, and fill in their defaults."""

import math

from neardup.errors import InputError
from neardup.lsh.planner import MAX_HASHES, Plan, plan
from neardup.measures.jaccard import ShingleMeasure
from neardup.settings.building import measure_for
from neardup.settings.models import (
    MAX_BOILERPLATE_CHARACTERS,
    MAX_FIELDS,
    CollectionSettings,
    CountMinSize,
    FieldRequest,
    FieldSettings,
    FieldShingle,
    SettingsRequest,
    Shingle,
    SignatureKind,
    SignatureRequest,
)
from neardup.settings.presets import PRESETS

DEFAULT_SIZES: dict[str, int] = {"word": 3, "char": 4}
"""Only these units take a size."""
_DEFAULT_RECALL = 0.99
_HASHES_FOR_ESTIMATES = 128
"""Where no content is stored, scores come from the sketch, and it needs more hashes than the bands do."""
_SETTINGS_FOR_TEXT = ("ignore", "symbols", "same_numbers", "fields", "boilerplate_text")


def resolve(request: SettingsRequest, *, default_shards: int = 1, max_hashes: int = MAX_HASHES) -> CollectionSettings:
    """Fill in every default and plan the bands. Raise `InputError` if the settings do not fit together.

    >>> settings = resolve(SettingsRequest(preset="short"))
    >>> settings.shingle.unit, settings.threshold, settings.bands
    ('char', 0.6, 34)
    """
    unplanned = _without_plan(request, default_shards)
    _check_combination(request, unplanned, max_hashes)
    measure = measure_for(unplanned)
    store_text = request.store_text and not measure.sketch_is_content

    hashes = request.hashes
    if hashes is None and measure.sketch_is_content:
        hashes = min(_HASHES_FOR_ESTIMATES, max_hashes)
    chosen, recall = _plan_bands(request, measure.collision_chance(unplanned.threshold), hashes or max_hashes)
    if hashes is None:
        hashes = chosen.hashes if store_text else max(chosen.hashes, min(_HASHES_FOR_ESTIMATES, max_hashes))

    count_min = None
    if request.count_min and store_text and isinstance(measure, ShingleMeasure):
        count_min = CountMinSize(**dict(request.count_min))
    planned = {"recall": recall, "bands": chosen.bands, "rows": chosen.rows, "hashes": hashes}
    return unplanned.model_copy(update={**planned, "store_text": store_text, "count_min": count_min})


def recall_follows_from_bands(settings: CollectionSettings) -> bool:
    """Whether the recall was not asked for, but is merely what bands and rows that were given happen to reach."""
    collision_chance = measure_for(settings).collision_chance(settings.threshold)
    return settings.recall == _reached_recall(settings.plan, collision_chance)


def _without_plan(request: SettingsRequest, default_shards: int) -> CollectionSettings:
    """Resolve all that says what is similar. The plan, which depends on that, is one hash for now."""
    preset = PRESETS[request.preset]
    shingle = _resolve_shingle(request)
    signature = None
    if shingle.unit == "signature":
        signature = SignatureKind(**dict(request.signature or SignatureRequest()))
    return CollectionSettings(
        preset=request.preset,
        shingle=shingle,
        threshold=request.threshold or preset.threshold,
        recall=_DEFAULT_RECALL,
        bands=1,
        rows=1,
        hashes=1,
        store_text=request.store_text,
        ttl_seconds=request.ttl_seconds,
        shards=request.shards or default_shards,
        passages=request.passages,
        signature=signature,
        count_min=None,
        ignore=sorted({*preset.ignore, *(request.ignore or ())}),
        symbols=preset.symbols if request.symbols is None else request.symbols,
        same_numbers=request.same_numbers,
        must_agree=sorted({*preset.must_agree, *(request.must_agree or ())}),
        scope=request.scope,
        fields=_resolve_fields(request, shingle),
        boilerplate_text=request.boilerplate_text or [],
    )


def _resolve_shingle(request: SettingsRequest) -> Shingle:
    if request.shingle is None:
        preset = PRESETS[request.preset]
        return Shingle(unit=preset.unit, size=preset.size)
    unit = request.shingle.unit
    return Shingle(unit=unit, size=request.shingle.size or DEFAULT_SIZES.get(unit))


def _resolve_fields(request: SettingsRequest, shingle: Shingle) -> dict[str, FieldSettings]:
    """Add the fields that were asked for to the preset's, in the order of their names."""
    fields = {}
    for field in PRESETS[request.preset].fields:
        own_shingle = FieldShingle(unit=field.unit, size=field.size)
        fields[field.name] = FieldSettings(weight=field.weight, shingle=own_shingle, required=field.required)
    for name, asked in (request.fields or {}).items():
        if shingle.unit not in ("word", "char"):
            raise _for_text_only("fields", shingle)
        usual = FieldSettings(weight=1, shingle=FieldShingle(unit=shingle.unit, size=shingle.size), required=False)
        fields[name] = _resolve_field(asked, fields.get(name, usual))
    return dict(sorted(fields.items()))


def _resolve_field(asked: FieldRequest, default: FieldSettings) -> FieldSettings:
    shingle = default.shingle
    if asked.shingle:
        unit = asked.shingle.unit
        shingle = FieldShingle(unit=unit, size=asked.shingle.size or DEFAULT_SIZES.get(unit))
    required = default.required if asked.required is None else asked.required
    return FieldSettings(weight=asked.weight or default.weight, shingle=shingle, required=required)


def _check_combination(request: SettingsRequest, settings: CollectionSettings, max_hashes: int) -> None:
    shingle = settings.shingle
    is_text = shingle.unit in ("word", "char")
    if shingle.size and shingle.unit not in DEFAULT_SIZES:
        raise InputError("invalid_settings", f"The unit {shingle.unit!r} takes no size.")
    if request.signature and shingle.unit != "signature":
        raise InputError("invalid_settings", "The setting `signature` goes with the unit 'signature' only.")
    if request.passages and not (request.store_text and is_text):
        raise InputError("invalid_settings", "`passages` needs `store_text` and the unit 'word' or 'char'.")
    if request.hashes and request.hashes > max_hashes:
        raise InputError("invalid_settings", f"`hashes` is {request.hashes}, and the limit is {max_hashes}.")
    for name in _SETTINGS_FOR_TEXT:
        if getattr(settings, name) and not is_text:
            raise _for_text_only(name, shingle)
    _check_sameness(settings)


def _check_sameness(settings: CollectionSettings) -> None:
    shingles: list[FieldShingle | Shingle] = [field.shingle for field in settings.fields.values()] or [settings.shingle]
    if "spaces" in settings.ignore and not any(shingle.unit == "char" for shingle in shingles):
        raise InputError("invalid_settings", "Spaces can be ignored only with the unit 'char': words are told by them.")
    if settings.fields and settings.passages:
        raise InputError("invalid_settings", "`passages` looks into whole texts, so it does not go with `fields`.")
    for name in ("fields", "same_numbers"):
        if getattr(settings, name) and not settings.store_text:
            raise InputError("invalid_settings", f"`{name}` needs `store_text`: it is checked on what is stored.")
    for name in ("fields", "must_agree"):
        if (count := len(getattr(settings, name))) > MAX_FIELDS:
            raise InputError("invalid_settings", f"`{name}` has {count} with the preset's. The limit is {MAX_FIELDS}.")
    if (length := sum(map(len, settings.boilerplate_text))) > MAX_BOILERPLATE_CHARACTERS:
        detail = f"`boilerplate_text` has {length:,} characters, and the limit is {MAX_BOILERPLATE_CHARACTERS:,}."
        raise InputError("invalid_settings", detail)


def _for_text_only(setting: str, shingle: Shingle) -> InputError:
    return InputError("invalid_settings", f"`{setting}` needs the unit 'word' or 'char', not {shingle.unit!r}.")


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
