"""Word the settings of a collection for a table."""

import json
from typing import Any

from neardup_app.cli.display import counted

_SAMENESS_SETTINGS = ("fields", "ignore", "symbols", "same_numbers", "must_agree", "scope", "boilerplate_text")


def setting_cell(name: str, value: Any) -> str:
    """Return a setting as a table shows it. A shingle reads as "word 3"."""
    if value in (None, [], {}):
        return "none"
    if name == "fields":
        return ", ".join(_field_cell(field_name, field) for field_name, field in value.items())
    if name == "boilerplate_text":
        return f"{counted(len(value), 'text')}, {counted(sum(map(len, value)), 'character')}"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, list):
        return ", ".join(map(str, value))
    if not isinstance(value, dict):
        return str(value)
    if "unit" in value:
        return " ".join(str(part) for part in value.values() if part)
    return json.dumps(value)


def sameness_summary(settings: dict[str, Any]) -> str:
    """Name in short the settings in use that say what counts as the same. An older service has none of them."""
    parts = []
    for name in _SAMENESS_SETTINGS:
        value = settings.get(name)
        if value is True or (value and name == "boilerplate_text"):
            parts.append(name)
        elif value:
            parts.append(f"{name} {value if isinstance(value, str) else ','.join(value)}")
    return "; ".join(parts)


def _field_cell(name: str, field: dict[str, Any]) -> str:
    required = ", required" if field["required"] else ""
    return f"{name}={field['weight']:g} ({setting_cell('shingle', field['shingle'])}{required})"
