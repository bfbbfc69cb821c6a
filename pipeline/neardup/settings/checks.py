"""Refuse settings that do not fit together. The request models check each setting by itself."""

from neardup.errors import InputError
from neardup.settings.models import (
    MAX_BOILERPLATE_CHARACTERS,
    MAX_FIELDS,
    CollectionSettings,
    SettingsRequest,
)
from neardup.settings.presets import PRESETS

_TEXT_UNITS = ("word", "char")
_SETTINGS_FOR_TEXT = ("fields", "ignore", "symbols", "same_numbers", "boilerplate_text")


def check_combination(request: SettingsRequest, settings: CollectionSettings) -> None:
    """Raise `InputError` unless the settings can take effect. They are those of `request`, with defaults filled in."""
    _check_unit(request, settings)
    _check_fields(request, settings)
    _check_stored_text(settings)
    check_boilerplate_text(settings.boilerplate_text)


def _check_unit(request: SettingsRequest, settings: CollectionSettings) -> None:
    unit = settings.shingle.unit
    if request.signature and unit != "signature":
        raise _invalid("The setting `signature` goes with the unit 'signature' only.")
    if unit not in _TEXT_UNITS:
        if settings.shingle.size:
            raise _invalid(f"The unit {unit!r} takes no size.")
        for name in _SETTINGS_FOR_TEXT:
            if getattr(request, name):
                raise _invalid(f"`{name}` needs the unit 'word' or 'char', not {unit!r}.")
            if getattr(settings, name):
                raise _invalid(f"The preset {settings.preset!r} needs the unit 'word' or 'char', not {unit!r}.")

    units_in_use = [field.shingle.unit for field in settings.fields.values()] if settings.fields else [unit]
    if "spaces" in settings.ignore and "char" not in units_in_use:
        origin = f", as the preset {settings.preset!r} asks," if "spaces" in PRESETS[settings.preset].ignore else ""
        raise _invalid(f"Spaces can be ignored{origin} only with the unit 'char': they are what tells words apart.")


def _check_fields(request: SettingsRequest, settings: CollectionSettings) -> None:
    for setting in ("fields", "must_agree"):
        if (count := len(getattr(settings, setting))) > MAX_FIELDS:
            raise _invalid(f"`{setting}` names {count} fields with the preset's, and the limit is {MAX_FIELDS}.")
    for name in settings.named_fields:
        if name.isspace():
            raise _invalid(f"The name of a field is blank: {name!r}.")
    for name, field in settings.fields.items():
        if field.shingle.unit not in _TEXT_UNITS and field.shingle.size:
            raise _invalid(f"The field {name!r} has the unit {field.shingle.unit!r}, which takes no size.")

    if settings.fields and settings.passages:
        raise _invalid("`passages` looks into whole texts, so it does not go with `fields`.")
    preset = PRESETS[settings.preset]
    has_other_shingle = (settings.shingle.unit, settings.shingle.size) != (preset.unit, preset.size)
    if preset.fields and has_other_shingle and not request.fields:
        detail = f"Each field of the preset {settings.preset!r} has a shingle of its own, so `shingle` changes nothing."
        raise _invalid(f"{detail} Leave it out, or give it to a field in `fields`.")


def _check_stored_text(settings: CollectionSettings) -> None:
    if settings.passages and not (settings.store_text and settings.shingle.unit in _TEXT_UNITS):
        raise _invalid("`passages` needs `store_text` and the unit 'word' or 'char'.")
    if settings.store_text:
        return
    if PRESETS[settings.preset].fields:
        raise _invalid(f"The preset {settings.preset!r} needs `store_text`: its fields are scored from what is stored.")
    for name in ("fields", "same_numbers"):
        if getattr(settings, name):
            raise _invalid(f"`{name}` needs `store_text`: it is checked on what is stored.")


def check_boilerplate_text(texts: list[str]) -> None:
    if (length := sum(map(len, texts))) > MAX_BOILERPLATE_CHARACTERS:
        raise _invalid(
            f"`boilerplate_text` has {length:,} characters, and the limit is {MAX_BOILERPLATE_CHARACTERS:,}."
        )
    for number, text in enumerate(texts, 1):
        if not text.strip():
            raise _invalid(f"Text {number} of `boilerplate_text` is blank. Leave it out.")
        try:
            text.encode()
        except UnicodeEncodeError as error:
            surrogate = f"the lone surrogate U+{ord(text[error.start]):04X}"
            raise _invalid(f"Text {number} of `boilerplate_text` holds {surrogate}. Remove it.") from None


def _invalid(detail: str) -> InputError:
    return InputError("invalid_settings", detail)
