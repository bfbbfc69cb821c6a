"""Turn the settings that were asked for into those that take effect."""

from neardup.lsh.planner import MAX_HASHES
from neardup.measures.jaccard import ShingleMeasure
from neardup.measures.protocol import Measure
from neardup.metadata.lookup import folded
from neardup.settings.bands import DEFAULT_RECALL, plan_bands, reached_recall
from neardup.settings.building import measure_for
from neardup.settings.checks import check_combination
from neardup.settings.models import (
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


def resolve(request: SettingsRequest, *, default_shards: int = 1, max_hashes: int = MAX_HASHES) -> CollectionSettings:
    """Fill in every default and plan the bands. Raise `InputError` if the settings do not fit together.

    >>> settings = resolve(SettingsRequest(preset="short"))
    >>> settings.shingle.unit, settings.threshold, settings.bands
    ('char', 0.6, 34)
    """
    unplanned = _without_plan(request, default_shards)
    check_combination(request, unplanned)
    measure = _measure_to_plan_for(unplanned)
    planned = plan_bands(request, measure, unplanned.threshold, max_hashes)

    store_text = request.store_text and not measure.sketch_is_content
    count_min = None
    if request.count_min and store_text and isinstance(measure, ShingleMeasure):
        count_min = CountMinSize(**dict(request.count_min))
    return unplanned.model_copy(update={**planned._asdict(), "store_text": store_text, "count_min": count_min})


def recall_follows_from_bands(settings: CollectionSettings) -> bool:
    """Whether the recall was not asked for, but is merely what bands and rows that were given happen to reach."""
    collision_chance = _measure_to_plan_for(settings).collision_chance(settings.threshold)
    return settings.recall == reached_recall(settings.plan, collision_chance)


def _measure_to_plan_for(settings: CollectionSettings) -> Measure:
    """Boilerplate has no bearing on the plan. Without it no kernel runs, so none has to be compiled."""
    return measure_for(settings.model_copy(update={"boilerplate_text": []}))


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
        recall=DEFAULT_RECALL,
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
    if shingle.unit == "word" or shingle.unit == "char":  # `check_combination` refuses fields with any other
        usual = FieldSettings(weight=1, shingle=FieldShingle(unit=shingle.unit, size=shingle.size), required=False)
        preset_names = set(fields)
        for spelt, asked in (request.fields or {}).items():
            # "Title" finds the same column as the preset's "title", which must not count twice.
            name = folded(spelt) if folded(spelt) in preset_names else spelt
            fields[name] = _resolve_field(asked, fields.get(name, usual))
    return dict(sorted(fields.items()))


def _resolve_field(asked: FieldRequest, default: FieldSettings) -> FieldSettings:
    shingle = default.shingle
    if asked.shingle:
        unit = asked.shingle.unit
        shingle = FieldShingle(unit=unit, size=asked.shingle.size or DEFAULT_SIZES.get(unit))
    required = default.required if asked.required is None else asked.required
    return FieldSettings(weight=asked.weight or default.weight, shingle=shingle, required=required)
