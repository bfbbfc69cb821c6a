"""Turn the value of a field into bytes that sort as a person would sort the values, for `keep: max:FIELD`.

Numbers sort by value, also when a table holds them as text, with a currency or a unit. Dates sort by the moment that
they name. Any other text sorts alphabetically, with its runs of digits by value, so v1.10 comes after v1.9.
"""

import math
import re
import struct
from datetime import UTC, date, datetime
from typing import Any

from neardup.metadata.dates import read_date
from neardup.metadata.lookup import Metadata, field_text, field_value

NO_VALUE = b""

# The first byte of a key. The higher kind is preferred, so that stray text such as "tbd" never beats a date.
_TEXT = b"\x01"
_NUMBER = b"\x02"

_PLACEHOLDERS = frozenset(("", "-", "?", "na", "n/a", "nan", "nat", "none", "null", "unknown", "n.d."))
_WHOLE_OR_DECIMAL = re.compile(r"[+-]?(\d+|\d{1,3}(,\d\d)*(,\d{3})+)?(\.\d+)?(e[+-]?\d+)?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[+-]?(\d+|\d{1,3}(\.\d{3})+),\d+", re.ASCII)
_THOUSANDS_GAP = re.compile(r"(?<=[0-9])[\s'\u2019](?=[0-9]{3}(?![0-9]))")
_CURRENCY = r"(?:[a-z]{0,2}[$£¥\u20a0-\u20c0]|usd|eur|gbp|chf|jpy|cny|inr|cad|aud)"
_AMOUNT = re.compile(rf"([+-]?)(?:{_CURRENCY}\s?)?([+-]?[0-9][0-9.,]*)(?:\s?(?:{_CURRENCY}|%)|\s[^\W\d]+)?")
_DIGITS = re.compile(r"\d+", re.ASCII)


def sort_key(metadata: Metadata, name: str) -> bytes:
    """Return the key of a field, or `NO_VALUE` if it has none. Raise `InputError` for a date that is in doubt.

    >>> keys = [sort_key({"when": value}, "when") for value in (2024, "5 Mar 2025", "2025-10-01T08:00:00+02:00")]
    >>> keys == sorted(keys)
    True
    """
    value: Any = field_value(metadata, name)
    if isinstance(value, datetime):
        return _moment_key(value)
    if isinstance(value, date):
        return _moment_key(datetime(value.year, value.month, value.day, tzinfo=UTC))
    text = field_text(metadata, name).strip()
    folded = text.casefold()
    if folded in _PLACEHOLDERS:
        return NO_VALUE
    if (number := _as_number(folded)) is not None:
        return _number_key(number)
    if (moment := read_date(text, name)) is not None:
        return _moment_key(moment)
    if (number := _as_amount(folded)) is not None:
        return _number_key(number)
    return _TEXT + _DIGITS.sub(_sortable_digits, folded).encode(errors="replace")


def _as_number(text: str) -> int | float | None:
    if text.isascii() and text.isdigit() and len(text) < 100:
        return int(text)
    if _WHOLE_OR_DECIMAL.fullmatch(text):
        text = text.replace(",", "")
    elif _DECIMAL_COMMA.fullmatch(text):
        text = text.replace(".", "").replace(",", ".")
    else:
        return None
    try:
        return float(text)
    except ValueError:
        return None


def _as_amount(text: str) -> int | float | None:
    """Read a number as a spreadsheet shows it, such as "$1,200" or "1 200,50 kr". Units are not converted."""
    found = _AMOUNT.fullmatch(_THOUSANDS_GAP.sub("", text).replace("\N{MINUS SIGN}", "-"))
    return _as_number(found[1] + found[2]) if found else None


def _moment_key(moment: datetime) -> bytes:
    """Place a moment among the numbers, between its year and the next, since a column may mix years and dates."""
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=UTC)
    try:
        moment = moment.astimezone(UTC)
    except OverflowError:  # the first or last day of the calendar, which exports use for "never"
        moment = moment.replace(tzinfo=UTC)
    since_new_year = moment - datetime(moment.year, 1, 1, tzinfo=UTC)
    return _number_key(moment.year) + _sortable_float(since_new_year.total_seconds())


def _number_key(number: int | float) -> bytes:
    """A float alone would make ids of more than 53 bits equal, so what it leaves out follows it."""
    nearest = float(number)
    left_out = number - int(nearest) if isinstance(number, int) and math.isfinite(nearest) else 0
    return _NUMBER + _sortable_float(nearest) + _sortable_float(left_out)


def _sortable_float(number: float) -> bytes:
    bits = int.from_bytes(struct.pack(">d", number + 0.0))  # adding 0.0 turns -0.0 into 0.0
    sign_bit = 1 << 63
    flipped = bits ^ (2 * sign_bit - 1) if bits & sign_bit else bits | sign_bit
    return flipped.to_bytes(8)


def _sortable_digits(found: re.Match[str]) -> str:
    digits = found[0].lstrip("0")
    return f"{len(digits):03}{digits}"
