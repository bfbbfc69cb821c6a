"""Turn the keywords of the library's functions into settings or a measure, through the validator of all settings."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from neardup.errors import InputError
from neardup.measures.text import TextMeasure
from neardup.settings.names import Preset
from neardup.settings.presets import PRESETS
from neardup.text.shingles import TextUnit

if TYPE_CHECKING:
    from neardup.settings.models import SettingsRequest

_DEFAULT_SIZE = 3  # for characters too, if no preset is named


def measure_from_keywords(unit: TextUnit | None, size: int | None, preset: Preset | None, **others: Any) -> TextMeasure:
    """Return the measure that the keywords describe, or raise `InputError`. One that is None is left out."""
    settings = {name: _as_list(value) for name, value in others.items() if value is not None}
    if preset is None:
        unit, size = "word" if unit is None else unit, _DEFAULT_SIZE if size is None else size
        if not settings:  # `shingle_texts` checks these two, and the call is spared the import of pydantic
            return TextMeasure(unit=unit, size=size, hashes=1)
    else:
        settings["preset"] = preset
    if unit is not None or size is not None:
        settings["shingle"] = shingle_from_keywords(unit, size, preset)
    return measure_from_settings(settings)


def measure_from_settings(settings: dict[str, Any]) -> TextMeasure:
    """Return the measure for whole texts that some of a collection's settings describe, or raise `InputError`."""
    from neardup.settings.building import measure_for
    from neardup.settings.resolve import resolve

    # Texts are compared directly, so any plan will do, and one that is given takes no search.
    request = settings_from_keywords(settings | {"bands": 1, "rows": 1})
    if PRESETS[request.preset].fields:
        detail = f"The preset {request.preset!r} compares the fields of records, not texts. For titles, use 'short'."
        raise InputError("invalid_settings", detail)
    measure = measure_for(resolve(request))
    if not isinstance(measure, TextMeasure):
        raise InputError("invalid_settings", f"Texts are compared by the unit 'word' or 'char', not {measure.unit!r}.")
    return measure


def shingle_from_keywords(unit: Any, size: Any, preset: Any) -> dict[str, Any]:
    """Return the setting `shingle`, unchecked. Without a unit, it has the preset's."""
    usual = PRESETS[preset if isinstance(preset, str) and preset in PRESETS else "default"]
    return {"unit": usual.unit if unit is None else unit, "size": size}


def settings_from_keywords(settings: dict[str, Any]) -> "SettingsRequest":
    """Validate settings, or raise an `InputError` that names the keyword of the first fault."""
    from pydantic import ValidationError

    from neardup.settings.models import SettingsRequest

    try:
        return SettingsRequest(**settings)
    except ValidationError as error:
        fault = error.errors()[0]
        path = fault["loc"][1:] if fault["loc"][0] == "shingle" else fault["loc"]
        name = ".".join(part for part in path if isinstance(part, str)) or "shingle"
        raise InputError("invalid_settings", f"`{name[:200]}`: {fault['msg'].removesuffix('.')}.") from None


def _as_list(value: Any) -> Any:
    """Let a tuple or a set stand for a list. A string stays, and so is refused and not taken apart."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else value
