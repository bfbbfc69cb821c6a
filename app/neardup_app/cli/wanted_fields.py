"""Work out which fields of a record a command will read."""

from argparse import Namespace

from neardup.files.records.wanted import NOTHING, Wanted
from neardup.settings.presets import PRESETS
from neardup_app.cli.sameness_flags import required_fields_of


def wanted_of(arguments: Namespace) -> Wanted:
    """Return what the flags want or, for a command that has put that into `arguments.wanted`, its collection."""
    if "weighted_fields" not in arguments:
        return getattr(arguments, "wanted", NOTHING)
    preset = PRESETS[arguments.preset or "default"]
    compared = [field.name for field in preset.fields] + [name for name, _ in arguments.weighted_fields or ()]
    return Wanted(
        compared=tuple(dict.fromkeys(compared)),
        required=(*[field.name for field in preset.fields if field.required], *required_fields_of(arguments)),
        scope=arguments.scope,
        others=(*preset.must_agree, *(arguments.must_agree or ()), *_field_of_keep(arguments)),
    )


def _field_of_keep(arguments: Namespace) -> list[str]:
    _, _, name = (getattr(arguments, "keep", None) or "").partition(":")
    return [name] if name else []
