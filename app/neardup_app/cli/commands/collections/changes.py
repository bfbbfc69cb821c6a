"""Turn the flags of `neardup collections rebuild` into the options of the job.

The job replaces a list or the fields as a whole. A flag here adds to them instead, as it adds to a preset in `create`,
so that naming one more field cannot drop the others.
"""

from argparse import Namespace
from typing import Any

from neardup.settings.presets import PRESETS
from neardup_app.cli import exits
from neardup_app.cli.flags import settings_to_send

CLEARED: dict[str, Any] = {
    "preset": "default",
    **dict.fromkeys(("threshold", "recall", "shingle", "bands", "rows", "hashes", "ttl-seconds", "scope")),
    **dict.fromkeys(("ignore", "must-agree", "fields", "boilerplate-text")),
    **dict.fromkeys(("symbols", "same-numbers", "passages", "boilerplate"), False),
}
"""What `--clear` takes, and the value that it gives to each."""
ADDED_TO = ("ignore", "must_agree", "fields", "boilerplate_text")


def changes_of(arguments: Namespace, current: dict[str, Any], *more_names: str) -> dict[str, Any]:
    """Return the options that change the `current` settings as the flags say, and leave all others alone."""
    cleared = {name.replace("-", "_"): CLEARED[name] for name in arguments.clear}
    kept = _kept(current, cleared, has_new_preset=bool(arguments.preset) or "preset" in cleared)
    flags = Namespace(**vars(arguments))
    if flags.required_fields:  # which may name a field that is compared already
        named = [name for name, _ in flags.weighted_fields or ()]
        unnamed = [(name, None) for name in kept["fields"] if _as_spelt_in(named, name) not in named]
        flags.weighted_fields = [*(flags.weighted_fields or ()), *unnamed]
    has_new_start = arguments.preset or cleared.keys() & {"preset", "shingle"}
    if flags.size and not flags.unit and not has_new_start:
        flags.unit = current["shingle"]["unit"]
    elif flags.unit == current["shingle"]["unit"] and not flags.size and not has_new_start:
        flags.size = current["shingle"]["size"]

    given = settings_to_send(flags, *more_names)
    if both := sorted((given.keys() & cleared.keys()) - {*ADDED_TO, "shingle"}):
        raise exits.UsageError(f"--clear names {both[0].replace('_', '-')}, which another flag sets.")
    for name in ("ignore", "must_agree", "boilerplate_text"):
        if name in given:
            given[name] = list(dict.fromkeys([*kept[name], *given[name]]))
    changes = cleared | given
    if "fields" in given:
        outdated_shingle = current["shingle"] if changes.keys() & {"preset", "shingle"} else None
        changes["fields"] = _joined_fields(kept["fields"], given["fields"], outdated_shingle)
    return changes


def _kept(current: dict[str, Any], cleared: dict[str, Any], *, has_new_preset: bool) -> dict[str, Any]:
    """Return what the flags add to: the present values, but for cleared ones and what a replaced preset brought."""
    kept = {name: (name not in cleared and current.get(name)) or {} for name in ADDED_TO}
    if has_new_preset and (preset := PRESETS.get(current["preset"])):
        preset_fields = {field.name for field in preset.fields}
        kept["ignore"] = [kind for kind in kept["ignore"] if kind not in preset.ignore]
        kept["must_agree"] = [name for name in kept["must_agree"] if name not in preset.must_agree]
        kept["fields"] = {name: field for name, field in kept["fields"].items() if name not in preset_fields}
    return kept


def _joined_fields(kept: dict[str, Any], given: dict[str, Any], outdated_shingle: object) -> dict[str, Any]:
    """Lay the given fields over the kept ones. A field that had the collection's shingle takes the new one."""
    fields = {
        name: field | {"shingle": None} if field["shingle"] == outdated_shingle else field
        for name, field in kept.items()
    }
    for name, field in given.items():
        spelt = _as_spelt_in(list(kept), name)
        fields[spelt] = fields.get(spelt, {}) | field
    return fields


def _as_spelt_in(names: list[str], name: str) -> str:
    """Return the one of `names` that finds the same column as `name`, or else `name`."""
    from neardup.metadata.lookup import folded  # `--help` must not wait for it

    return name if name in names else next((each for each in names if folded(each) == folded(name)), name)
