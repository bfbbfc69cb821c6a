"""Work out the settings that a rebuild leads to, and refuse those that the stored documents cannot follow."""

from typing import Annotated, Literal

from pydantic import Field

from neardup.errors import InputError
from neardup.settings.building import measure_for
from neardup.settings.models import CollectionSettings, SettingsRequest
from neardup.settings.resolve import recall_follows_from_bands, resolve
from neardup_app.service.stats.sampling import require_shingles, require_stored_content
from neardup_app.store.collection import Collection

_SETTINGS_BEHIND_THE_BANDS = {"preset", "threshold", "recall", "bands", "rows", "hashes"}


class RebuildJob(SettingsRequest):
    """A setting that is left out stays as it is, except that a new threshold plans the bands and rows anew."""

    kind: Literal["rebuild"]
    boilerplate: bool | None = Field(
        default=None, description="true finds the list of shingles to ignore; false clears it."
    )
    boilerplate_share: Annotated[float, Field(gt=0, le=1)] = Field(
        default=0.02, description="A shingle is boilerplate if at least this share of the documents holds it."
    )


def settings_after(collection: Collection, job: RebuildJob, max_hashes: int) -> CollectionSettings:
    given = job.model_dump(include=job.model_fields_set & SettingsRequest.model_fields.keys())
    kept = collection.settings.model_dump(exclude=_settings_to_work_out_again(collection, set(given)))
    new = resolve(SettingsRequest(**kept | given), default_shards=collection.settings.shards, max_hashes=max_hashes)
    _check_documents_can_follow(collection, new)
    _check_boilerplate(collection, new, job.boilerplate)
    return new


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
    return outdated


def _check_documents_can_follow(collection: Collection, new: CollectionSettings) -> None:
    old_measure, new_measure = collection.measure, measure_for(new)
    takes_other_content = new_measure.content_fields != old_measure.content_fields
    if takes_other_content or (old_measure.sketch_is_content and new_measure != old_measure):
        detail = f"The stored {old_measure.content_fields[0]} cannot be turned into what these settings need."
        raise InputError("wrong_unit", detail)
    needs_signing_again = new_measure != old_measure or new.plan != collection.plan
    if new.store_text or (needs_signing_again and not old_measure.sketch_is_content):
        require_stored_content(collection)


def _check_boilerplate(collection: Collection, new: CollectionSettings, asked: bool | None) -> None:
    if asked is not None:
        require_stored_content(collection)
        require_shingles(collection.measure)
    will_have_boilerplate = collection.boilerplate is not None if asked is None else asked
    if will_have_boilerplate and not new.store_text:
        detail = "A list of boilerplate needs `store_text`, or an export could not be imported again."
        raise InputError("invalid_settings", f"{detail} Keep the text, or give `boilerplate: false`.")
