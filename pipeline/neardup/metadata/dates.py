"""Read a date as tables, exports and people write it. A date without a zone is taken to be in UTC."""

import re
from datetime import UTC, datetime, timedelta, timezone

from neardup.errors import InputError

_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari",
    "february februar février febrero febbraio fevereiro februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august août agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dicembre dezembro",
)
_MONTHS = {
    name[:length]: month
    for month, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"  # June or July
}
_ZONE_HOURS = {
    "est": -5,
    "edt": -4,
    "cst": -6,
    "cdt": -5,
    "mst": -7,
    "mdt": -6,
    "pst": -8,
    "pdt": -7,
    "cet": 1,
    "cest": 2,
}

_YEAR = re.compile(r"(?<!\d)\d{4}(?!\d)", re.ASCII)
_CLOCK = re.compile(
    r"(?:(?<=\d)t|(?<![\d:]))(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?P<half>[ap]\.?m\b\.?)? ?(?P<zone>z|utc|gmt|[ecmp][sd]t|ces?t)?"
    r" ?(?:(?P<sign>[+-])(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?(?: ?\(.*\))?",
    re.ASCII,
)
_YEAR_FIRST = re.compile(r"(\d{4}) ?[-/.年년] ?(\d\d?)(?: ?[-/.月월] ?(\d\d?))?[/.月월日일]*(?: .*)?", re.ASCII)
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})\b.*", re.ASCII)
_SHORT_YEAR = re.compile(r"\d\d?/\d\d?/\d\d( .*)?|\d\d?-[a-z]{3}-\d\d", re.ASCII)
_DAY_WORD_YEAR = re.compile(r"[0-9][0-9]?\.? [^\W\d]{3,}\.? [12][0-9]{3}\b.*")
_WORD = re.compile(r"[^\W\d_]+")
_DIGITS = re.compile(r"[0-9]+")
_MAX_OTHER_WORDS = 3  # as in "Monday, the 3rd of …" or "lunes, 3 de marzo de …"; more is prose
_MAX_CHARACTERS = 100


def read_date(text: str, field: str) -> datetime | None:
    """Return the moment that a text names, if any. Raise `InputError` for a date that cannot be read with certainty.

    >>> read_date("March 5th, 2025 at 2:30 PM", "sent").isoformat()
    '2025-03-05T14:30:00+00:00'
    """
    if len(text) > _MAX_CHARACTERS:
        return None
    folded = " ".join(text.casefold().split())
    if _SHORT_YEAR.fullmatch(folded):
        raise _unreadable(text, field, "such dates are written with the day, the month or the year first")
    if _YEAR.search(folded) is None:
        return None
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        pass

    clock = _CLOCK.search(folded)
    calendar = f"{folded[: clock.start()]} {folded[clock.end() :]}".strip(" ,") if clock else folded
    if found := _YEAR_FIRST.fullmatch(calendar):
        day: tuple[int, int, int] | None = int(found[1]), int(found[2]), int(found[3] or 1)
    elif found := _YEAR_LAST.fullmatch(calendar):
        if found[2] != ".":
            raise _unreadable(text, field, "such dates are written with the day or the month first")
        day = int(found[4]), int(found[3]), int(found[1])
    else:
        day = _with_named_month(calendar)
    if day is None:
        if _DAY_WORD_YEAR.fullmatch(calendar):
            raise _unreadable(text, field, "that month is unknown")
        return None
    try:
        return _at_clock(datetime(*day, tzinfo=UTC), clock)
    except (ValueError, OverflowError):
        return None


def _with_named_month(calendar: str) -> tuple[int, int, int] | None:
    words = _WORD.findall(calendar)
    months = [_MONTHS[word] for word in words if word in _MONTHS]
    numbers = sorted(_DIGITS.findall(calendar), key=len)
    if not months or len(words) - len(months) > _MAX_OTHER_WORDS:
        return None
    if list(map(len, numbers)) not in ([4], [1, 4], [2, 4]):
        return None
    # The last name counts, since "mar" is also Tuesday in Spanish, French and Italian.
    return int(numbers[-1]), months[-1], int(numbers[0]) if len(numbers) == 2 else 1


def _at_clock(midnight: datetime, clock: re.Match[str] | None) -> datetime:
    if clock is None:
        return midnight
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"].startswith("p") else 0)
    offset = timedelta(hours=_ZONE_HOURS.get(clock["zone"], 0))
    if clock["sign"]:
        offset = timedelta(hours=int(clock["hours"]), minutes=int(clock["minutes"] or 0)) * int(f"{clock['sign']}1")
    seconds = float((clock["second"] or "0").replace(",", "."))
    return midnight.replace(tzinfo=timezone(offset)) + timedelta(
        hours=hour, minutes=int(clock["minute"]), seconds=seconds
    )


def _unreadable(text: str, field: str, reason: str) -> InputError:
    detail = f"The field {field!r} holds {text[:40]!r}, and {reason}."
    return InputError("invalid_settings", f"{detail} To choose a keeper by it, write it as year-month-day.")
