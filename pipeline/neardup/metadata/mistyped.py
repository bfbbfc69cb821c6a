"""Notice a condition that fails only because one side is text and the other is not, as with the cells of a CSV file."""

import re
from typing import Any

from neardup.errors import describe_json_type
from neardup.metadata.conditions import Among, Compared, values_at

_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
_NUMBER = re.compile(r"[-+]?([0-9]{1,100}(\.[0-9]{0,100})?|\.[0-9]{1,100})(e[-+]?[0-9]{1,2})?")
_BOOLEANS = {"true": True, "false": False}


class TypeCheck:
    """Watches over one condition.

    >>> check = TypeCheck(Among("year", [2024]))
    >>> check.describe_slip({"year": "2023"}), check.describe_slip({"year": "2024"})
    (None, "A document has a string in the field 'year', where the condition has a number, and no type is converted.")
    """

    def __init__(self, condition: Among | Compared) -> None:
        self._condition = condition
        given = condition.values if isinstance(condition, Among) else []
        spelt = [value for value in map(_spelt_value, given) if value is not None]
        self._spelt = Among(condition.path, spelt)
        """Passes the numbers and booleans that the condition gives as text."""

    def describe_slip(self, metadata: Any) -> str | None:
        """Return a sentence if the metadata fails the condition, but would pass if text were read as what it spells."""
        condition, path = self._condition, self._condition.path
        if condition.passes(metadata):
            return None
        for found in values_at(metadata, path):
            for value in found if isinstance(found, list) else [found]:
                spelt = _spelt_value(value)
                if spelt is not None and condition.passes({path: spelt}):
                    return _sentence(path, "a string", describe_json_type(spelt))
                if isinstance(value, int | float) and self._spelt.passes({path: value}):
                    return _sentence(path, describe_json_type(value), "a string")
        return None


def _spelt_value(value: Any) -> bool | int | float | None:
    """Return the number or boolean that a string spells, and None for anything else."""
    if not isinstance(value, str):
        return None
    text = value.strip().lower()
    if _INTEGER.fullmatch(text):
        return int(text)
    return float(text) if _NUMBER.fullmatch(text) else _BOOLEANS.get(text)


def _sentence(path: str, stored: str, given: str) -> str:
    return f"A document has {stored} in the field {path!r}, where the condition has {given}, and no type is converted."
