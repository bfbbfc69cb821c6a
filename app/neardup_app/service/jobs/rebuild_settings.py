"""Work out the settings that a rebuild leads to, and refuse those that the stored documents cannot follow."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from neardup.errors import InputError
from neardup.metadata.lookup import folded
from neardup.settings.building import measure_for
from neardup.settings.models import CollectionSettings, SettingsRequest
from neardup.settings.presets import PRESETS
from neardup.settings.resolve import recall_follows_from_bands, resolve
from neardup_app.service.stats.sampling import require_shingles, require_stored_content
from neardup_app.store.collection import Collection

_SETTINGS_BEHIND_THE_BANDS = {"preset", "threshold", "recall", "bands", "rows", "hashes", "fields"}

_WHEN_GIVEN = {
    "preset": "It drops what the old preset brought, and brings its own `shingle` and `threshold`.",
    "shingle": "null takes the preset's.",
    "threshold": "null takes the preset's.",
    "recall": "null takes the default.",
    "bands": "null plans them anew.",
    "rows": "null plans them anew.",
    "hashes": "null plans them anew.",
    "store_text": "false discards the texts for good.",
    "ttl_seconds": "It applies to later writes. null gives them no lifetime.",
    "shards": "null keeps them too.",
    "passages": "false drops the passage index.",
    "signature": "It cannot change. null stands for the default scheme and seed.",
    "count_min": "It replaces the whole value. null turns the counting off.",
    "ignore": "It replaces the whole list. null clears it.",
    "symbols": "null takes the preset's.",
    "same_numbers": "With true, the numbers of one text must all be in the other.",
    "must_agree": "It replaces the whole list. null clears it.",
    "scope": "null removes it.",
    "fields": "It replaces all the fields. null clears them.",
    "boilerplate_text": "It replaces the whole list. null clears it.",
}
"""What each setting does in a rebuild, where null is not the same as leaving it out."""


def _describe_settings_as_changes(schema: dict[str, Any]) -> None:
    """Take the defaults of a new collection out of the JSON schema. A caller who sent them would undo its settings."""
    for name in SettingsRequest.model_fields:
        field = schema["properties"][name]
        del field["default"]
        field["description"] = f"Leave it out to keep it. {_WHEN_GIVEN[name]}"


class RebuildJob(SettingsRequest):
    """Changes the settings that it names, and keeps those that are left out. Sending null is not leaving out.

    A new `preset`, `threshold`, `recall`, `bands`, `rows`, `hashes` or `fields` plans the rest of the bands anew.
    """

    model_config = ConfigDict(json_schema_extra=_describe_settings_as_changes)

    kind: Literal["rebuild"]
    boilerplate: bool | None = Field(
        default=None, description="true finds the list of shingles to ignore; false clears it; null keeps it."
    )
    boilerplate_share: Annotated[float, Field(gt=0, le=1)] = Field(
        default=0.02, description="A shingle is boilerplate if at least this share of the documents holds it."
    )


def settings_after(collection: Collection, job: RebuildJob, max_hashes: int) -> CollectionSettings:
    given = job.model_dump(include=job.model_fields_set & SettingsRequest.model_fields.keys())
    kept = collection.settings.model_dump(exclude=_settings_to_work_out_again(collection, set(given)))
    if "preset" in given:
        kept |= _without_preset(collection.settings)
    elif _drops_part_of_preset(collection.settings, given):
        kept["preset"] = "default"  # or it would add that part again
    if given.keys() & {"preset", "shingle"}:
        _let_fields_follow_the_shingle(collection.settings, kept["fields"])
    new = resolve(SettingsRequest(**kept | given), default_shards=collection.settings.shards, max_hashes=max_hashes)
    _check_documents_can_follow(collection, new)
    _check_boilerplate(collection, new, job.boilerplate)
    return new


def _without_preset(settings: CollectionSettings) -> dict[str, Any]:
    """Return what remains of the settings that a preset adds to, once its part is taken away."""
    preset = PRESETS[settings.preset]
    preset_fields = {field.name for field in preset.fields}
    return {
        "ignore": [kind for kind in settings.ignore if kind not in preset.ignore],
        "must_agree": [name for name in settings.must_agree if name not in preset.must_agree],
        "fields": {name: field.model_dump() for name, field in settings.fields.items() if name not in preset_fields},
        "symbols": None if settings.symbols == preset.symbols else settings.symbols,
    }


def _drops_part_of_preset(settings: CollectionSettings, given: dict[str, Any]) -> bool:
    preset = PRESETS[settings.preset]
    parts = {"ignore": preset.ignore, "must_agree": preset.must_agree, "fields": [each.name for each in preset.fields]}
    return any(name in given and not set(part) <= set(map(folded, given[name] or ())) for name, part in parts.items())


def _let_fields_follow_the_shingle(settings: CollectionSettings, fields: dict[str, dict[str, Any]]) -> None:
    """Unset the shingle of each field that has the collection's, so that it takes the new one, or its preset's."""
    for field in fields.values():
        if field["shingle"] == settings.shingle.model_dump():
            field["shingle"] = None


def _settings_to_work_out_again(collection: Collection, given: set[str]) -> set[str]:
    """Name the old settings that only followed from others, which the job changes."""
    outdated = set()
    if "preset" in given:
        outdated |= {"shingle", "threshold"}
    plans_again = bool(given & _SETTINGS_BEHIND_THE_BANDS)
    if plans_again:
        outdated |= {"bands", "rows"}
    if given >= {"bands", "rows"} or (plans_again and recall_follows_from_bands(collection.settings)):
        outdated.add("recall")
    if (plans_again or "store_text" in given) and not collection.measure.sketch_is_content:
        outdated.add("hashes")
    if collection.settings.fields:  # which had turned the counting off
        outdated.add("count_min")
    return outdated


def _check_documents_can_follow(collection: Collection, new: CollectionSettings) -> None:
    old_measure, new_measure = collection.measure, measure_for(new)
    takes_other_content = new_measure.content_fields != old_measure.content_fields
    if takes_other_content or (old_measure.sketch_is_content and new_measure != old_measure):
        detail = f"The stored {old_measure.content_fields[0]} cannot be turned into what these settings need."
        raise InputError("wrong_unit", detail)
    has_other_boilerplate = set(new.boilerplate_text) != set(collection.settings.boilerplate_text)
    needs_signing_again = new_measure != old_measure or new.plan != collection.plan or has_other_boilerplate
    if new.store_text or (needs_signing_again and not old_measure.sketch_is_content):
        require_stored_content(collection)


def _check_boilerplate(collection: Collection, new: CollectionSettings, asked: bool | None) -> None:
    if asked is not None:
        require_stored_content(collection)
        if not new.fields:
            require_shingles(measure_for(new))
    will_have_boilerplate = collection.boilerplate is not None if asked is None else asked
    if will_have_boilerplate and new.fields:
        detail = "A list of boilerplate is learnt from whole texts, so it does not go with `fields`."
        raise InputError("invalid_settings", f"{detail} Give `boilerplate: false`, and perhaps `boilerplate_text`.")
    if will_have_boilerplate and not new.store_text:
        detail = "A list of boilerplate needs `store_text`, or an export could not be imported again."
        raise InputError("invalid_settings", f"{detail} Keep the text, or give `boilerplate: false`.")
