"""Turn the value of a field into bytes that sort as a person would sort the values, for `keep: max:FIELD`.

Numbers sort by value, also when a table holds them as text. Dates sort by the moment that they name. Any other text
sorts alphabetically, with its runs of digits by value, so v1.10 comes after v1.9.
"""

import math
import re
import struct
from datetime import UTC, date, datetime
from email.utils import parsedate_to_datetime
from typing import Any

from neardup.errors import InputError
from neardup.metadata.lookup import Metadata, field_text, field_value

NO_VALUE = b""

# The first byte of a key. Text comes first, so that with `max` a placeholder such as "unknown" never beats a date.
_TEXT = b"\x01"
_NUMBER = b"\x02"

_PLACEHOLDERS = frozenset(("", "-", "?", "na", "n/a", "nan", "nat", "none", "null", "unknown", "n.d."))
_WHOLE_OR_DECIMAL = re.compile(r"[+-]?(\d+|\d{1,3}(,\d{3})+)?(\.\d+)?(e[+-]?\d+)?", re.ASCII)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+", re.ASCII)
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)(?:[-/.](\d\d?))?/*(.*)", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})(.*)", re.ASCII)
_SHORT_YEAR = re.compile(r"\d\d?/\d\d?/\d\d(\s.*)?", re.ASCII)
_NAMED_MONTHS = ("%d %B %Y", "%B %d %Y", "%Y %B %d", "%B %Y", "%Y %B")
_DIGITS = re.compile(r"\d+", re.ASCII)
_YEAR = re.compile(r"(?<!\d)\d{4}(?!\d)", re.ASCII)


def sort_key(metadata: Metadata, name: str) -> bytes:
    """Return the key of a field, or `NO_VALUE` if it has none. Raise `InputError` for a date that has two readings.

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
    if (moment := _as_moment(text, name)) is not None:
        return _moment_key(moment)
    return _TEXT + _DIGITS.sub(_sortable_digits, folded).encode(errors="replace")


def _as_number(text: str) -> int | float | None:
    if text.isascii() and text.isdigit() and len(text) < 100:
        return int(text)
    if _WHOLE_OR_DECIMAL.fullmatch(text):
        text = text.replace(",", "")
    elif _DECIMAL_COMMA.fullmatch(text):
        text = text.replace(",", ".")
    else:
        return None
    try:
        return float(text)
    except ValueError:
        return None


def _as_moment(text: str, name: str) -> datetime | None:
    if _YEAR.search(text) is None and _SHORT_YEAR.fullmatch(text) is None:
        return None
    if found := _YEAR_FIRST.fullmatch(text):
        return _from_parts(found[1], found[2], found[3] or "1", found[4])
    found = _YEAR_LAST.fullmatch(text)
    if found and found[2] == ".":
        return _from_parts(found[4], found[3], found[1], found[5])
    if found or _SHORT_YEAR.fullmatch(text):
        detail = f"The field {name!r} holds {text[:40]!r}, and such dates are written with the day or the month first."
        raise InputError("invalid_settings", f"{detail} To choose a keeper by it, write it as year-month-day.")
    return _with_named_month(text)


def _from_parts(year: str, month: str, day: str, time: str) -> datetime | None:
    time = time.removesuffix(" UTC").replace(" +", "+").replace(" -", "-")
    try:
        return datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}{time}")
    except ValueError:
        return None


def _with_named_month(text: str) -> datetime | None:
    words = " ".join(text.replace(",", " ").replace("-", " ").replace(".", " ").split())
    for layout in _NAMED_MONTHS:
        for month in ("%B", "%b"):
            try:
                return datetime.strptime(words, layout.replace("%B", month)).replace(tzinfo=UTC)
            except ValueError:
                continue
    try:
        return parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None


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
