"""Give a number the meaning that its cell's format gives it. Excel stores dates and times as numbers of days."""

import math
import re
from datetime import datetime, timedelta
from decimal import Decimal

from neardup.files.records.formats.tables.xlsx.package import Package

# Excel does not write out its built-in formats. Those from 27 to 36 and from 50 to 58 are East Asian.
BUILT_IN_FORMATS = {
    **{str(number): "y" for number in (14, 15, 16, 17, 22, *range(27, 32), 36, *range(50, 59))},
    **{str(number): "h" for number in (18, 19, 20, 21, 32, 33, 34, 35, 45, 47)},
    "46": "[h]",
}
# Quoted and escaped text, padding, and colours, conditions or locales in brackets.
LITERAL = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general')
SECONDS_IN_DAY = 86_400
MAX_FORMAT_CHARACTERS = 255


class Numbers:
    """The number formats of a workbook."""

    def __init__(self, package: Package, styles_part: str | None, counts_from_1904: bool) -> None:
        self._counts_from_1904 = counts_from_1904
        # The format of each style, in lower case and without literals.
        self._formats: list[str] = []
        codes = dict(BUILT_IN_FORMATS)
        is_in_cell_styles = False
        for name, attributes in package.elements(styles_part) if styles_part else ():
            if name == "numFmt":
                code = attributes.get("formatCode", "")[:MAX_FORMAT_CHARACTERS].lower()
                codes[attributes.get("numFmtId", "")] = LITERAL.sub("", code).partition(";")[0]
            elif name in ("cellXfs", "cellStyleXfs"):
                is_in_cell_styles = name == "cellXfs"
            elif name == "xf" and is_in_cell_styles:
                self._formats.append(codes.get(attributes.get("numFmtId", ""), ""))

    def value(self, stored: str, style: int) -> str | int | float:
        """Return a whole number as an integer, a date or time in ISO 8601, and a zero-padded number as it is shown."""
        try:
            number = float(stored)
        except ValueError:
            return stored
        if not math.isfinite(number):
            return stored
        code = self._formats[style] if 0 <= style < len(self._formats) else ""
        if number >= 0 and re.search("[ymdhs]", code):
            try:
                return self._time(number, code)
            except OverflowError:
                pass
        if stored.isdecimal() or (number.is_integer() and abs(number) < 1e21):
            # Going through the float would change the digits of a long id.
            whole = int(Decimal(stored))
            return str(whole).zfill(len(code)) if len(code) > 1 and not code.strip("0") else whole
        return number

    def _time(self, days: float, code: str) -> str:
        seconds = round(days * SECONDS_IN_DAY)
        has_date = "y" in code or "d" in code or not re.search("[hs]", code)
        if "[" in code or (days < 1 and not has_date):
            return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"
        # Excel takes 1900 for a leap year, so its first 59 days count from a day later.
        epoch = "1904-01-01" if self._counts_from_1904 else "1899-12-31" if days < 60 else "1899-12-30"
        moment = datetime.fromisoformat(epoch) + timedelta(seconds=seconds)
        return moment.isoformat(" ").removesuffix(" 00:00:00")
