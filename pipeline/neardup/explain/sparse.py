"""Notice records that match on too few of their fields, and choose the fields to require against that.

The mean is taken over the fields that both records have, so a record with only a country scores 1 with its countrymen.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from neardup.errors import InputError
from neardup.measures.fields import FieldsMeasure
from neardup.settings.models import CollectionSettings, SettingsRequest
from neardup.settings.resolve import recall_follows_from_bands, resolve


def count_sparse(
    measure: FieldsMeasure, keepers: Sequence[bytes], duplicates: Sequence[bytes]
) -> tuple[int, Counter[str]]:
    """Count the pairs that share under half the weight, and for each field those of them that do not share it."""
    weights = {field.name: field.weight for field in measure.fields}
    half = sum(weights.values()) / 2
    count, unshared = 0, Counter[str]()
    for keeper, duplicate in zip(keepers, duplicates, strict=True):
        shared = measure.field_texts(keeper).keys() & measure.field_texts(duplicate).keys()
        if sum(weight for name, weight in weights.items() if name in shared) < half:
            count += 1
            unshared.update(weights.keys() - shared)
    return count, unshared


def fields_to_require(settings: CollectionSettings, unshared: Counter[str], held: Counter[str]) -> list[str]:
    """Choose the heaviest fields that sparse pairs lack: as few as leave a plan, since only they will be indexed.

    `held` counts the records that have each field. Nothing is chosen if a heaviest field is required already, as the
    title of a citation is, and neither is a field that would have most records refused.
    """
    fields = settings.fields
    most_weight = max(field.weight for field in fields.values())
    if any(field.required and field.weight == most_weight for field in fields.values()):
        return []
    ranked = sorted(fields, key=lambda name: (-fields[name].weight, -unshared[name], -held[name], name))
    usual = [name for name in ranked if unshared[name] and 2 * held[name] >= max(held.values(), default=0)]
    for count in range(1, len(usual) + 1):
        if _has_plan(settings, with_required(settings, usual[:count])):
            return usual[:count]
    return []


def with_required(settings: CollectionSettings, names: Sequence[str]) -> dict[str, Any]:
    """Return all of the setting `fields`, with these required too. A rebuild replaces the whole value."""
    return {
        name: field.model_dump() | {"required": field.required or name in names}
        for name, field in settings.fields.items()
    }


def _has_plan(settings: CollectionSettings, fields: dict[str, Any]) -> bool:
    recall = None if recall_follows_from_bands(settings) else settings.recall
    try:
        resolve(SettingsRequest.model_validate({"fields": fields, "threshold": settings.threshold, "recall": recall}))
    except InputError:
        return False
    return True
