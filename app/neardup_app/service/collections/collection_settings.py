"""From the settings that were asked for to those that take effect."""

import math
from typing import Annotated, Any

from pydantic import Field, model_validator

from neardup.errors import InputError
from neardup.lsh.planner import Plan, plan
from neardup.measures.recipe import Unit
from neardup.text.shingles import MAX_SIZE
from neardup_app.service.requests import Count, Request, Seconds, Threshold
from neardup_app.store.collection_record import CollectionSettings, CountMinSize, Preset, Scheme, Shingle, SignatureKind

PRESETS: dict[Preset, tuple[Shingle, float]] = {
    "default": (Shingle(unit="word", size=3), 0.7),
    "short": (Shingle(unit="char", size=4), 0.6),
}
DEFAULT_SIZES = {"word": 3, "char": 4}
DEFAULT_RECALL = 0.99
ESTIMATE_HASHES = 128
MAX_SHARDS = 256
_REPORTED = ("name", "documents", "format", "created_at", "boilerplate_shingles")


class ShingleRequest(Request):
    unit: Unit
    size: Annotated[int, Field(ge=1, le=MAX_SIZE)] | None = None


class SignatureRequest(Request):
    scheme: Scheme = "affine32"
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 1


class CountMinRequest(Request):
    epsilon: Annotated[float, Field(ge=5e-6, le=0.1)] = 5e-5
    delta: Annotated[float, Field(ge=1e-4, le=0.5)] = 0.02


class SettingsRequest(Request):
    """A setting that is left out takes its default."""

    preset: Preset = "default"
    shingle: ShingleRequest | None = None
    threshold: Threshold | None = None
    recall: Threshold | None = None
    bands: Count | None = None
    rows: Count | None = None
    hashes: Count | None = None
    store_text: bool = True
    ttl_seconds: Seconds | None = None
    shards: Annotated[int, Field(ge=1, le=MAX_SHARDS)] | None = None
    passages: bool = False
    signature: SignatureRequest | None = None
    count_min: CountMinRequest | None = Field(default=CountMinRequest(), description="null turns the counting off.")

    @model_validator(mode="before")
    @classmethod
    def _take_a_description_back(cls, data: Any) -> Any:
        """The reply of GET can be PUT as it is, to copy a collection's settings."""
        if isinstance(data, dict) and data.keys() >= set(_REPORTED):
            return {name: value for name, value in data.items() if name not in _REPORTED}
        return data


def resolve(request: SettingsRequest, shards: int, max_hashes: int) -> CollectionSettings:
    """Fill in every default and plan the bands."""
    shingle, threshold = PRESETS[request.preset]
    if request.shingle:
        shingle = Shingle(
            unit=request.shingle.unit, size=request.shingle.size or DEFAULT_SIZES.get(request.shingle.unit)
        )
    threshold = request.threshold or threshold
    brings_signatures = shingle.unit == "signature"
    store_text = request.store_text and not brings_signatures
    _check_fit(request, shingle, max_hashes)
    hashes = request.hashes or (min(ESTIMATE_HASHES, max_hashes) if brings_signatures else None)
    bands, recall = _plan(request, threshold, hashes or max_hashes)
    return CollectionSettings(
        preset=request.preset,
        shingle=shingle,
        threshold=threshold,
        recall=recall,
        bands=bands.bands,
        rows=bands.rows,
        hashes=hashes or max(bands.hashes, 0 if store_text else min(ESTIMATE_HASHES, max_hashes)),
        store_text=store_text,
        ttl_seconds=request.ttl_seconds,
        shards=request.shards or shards,
        passages=request.passages,
        signature=SignatureKind(**dict(request.signature or SignatureRequest())) if brings_signatures else None,
        count_min=CountMinSize(**dict(request.count_min)) if request.count_min and store_text else None,
    )


def _check_fit(request: SettingsRequest, shingle: Shingle, max_hashes: int) -> None:
    is_text = shingle.unit in DEFAULT_SIZES
    faults = {
        f"The unit {shingle.unit!r} takes no size.": shingle.size and not is_text,
        "The setting `signature` goes with the unit 'signature' only.": request.signature
        and shingle.unit != "signature",
        "`passages` needs `store_text` and the unit 'word' or 'char'.": request.passages
        and not (is_text and request.store_text),
        f"`hashes` is {request.hashes}, and the limit is {max_hashes}.": (request.hashes or 0) > max_hashes,
    }
    for detail, applies in faults.items():
        if applies:
            raise InputError("invalid_settings", detail)


def _plan(request: SettingsRequest, threshold: float, max_hashes: int) -> tuple[Plan, float]:
    """The plan and the recall that it promises. Bands and rows that are both given need not reach the default."""
    recall = request.recall or DEFAULT_RECALL
    if not (request.bands and request.rows):
        return plan(threshold, recall, bands=request.bands, rows=request.rows, max_hashes=max_hashes), recall
    given = Plan(request.bands, request.rows)
    if given.hashes > max_hashes:
        detail = f"{given.bands} bands of {given.rows} rows need {given.hashes} hashes, and there are {max_hashes}."
        raise InputError("invalid_settings", detail)
    chance = reached_recall(given, threshold)
    if not chance or (request.recall and given.chance(threshold) < request.recall):
        detail = f"{given.bands} bands of {given.rows} rows give recall {chance:.4f} at {threshold}, not {recall}."
        raise InputError("no_plan", f"{detail} Give more bands or fewer rows, or leave them out.")
    return given, request.recall or min(recall, chance)


def reached_recall(given: Plan, threshold: float) -> float:
    """Rounded down, so that it can be asked for again."""
    return math.floor(given.chance(threshold) * 1e6) / 1e6
