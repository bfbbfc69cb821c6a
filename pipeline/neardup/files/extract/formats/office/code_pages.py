"""Name the charsets that Windows knows by number."""

# Those that Python does not know as "cp" and the number.
CHARSETS = {
    1200: "utf-16-le",
    10000: "mac-roman",
    10006: "mac-greek",
    10007: "mac-cyrillic",
    10029: "mac-latin2",
    20127: "ascii",
    20866: "koi8-r",
    21866: "koi8-u",
    38598: "iso8859-8",
    50220: "iso2022_jp_ext",
    50221: "iso2022_jp_ext",
    50222: "iso2022_jp_ext",
    51932: "euc-jp",
    51936: "gb18030",
    51949: "euc-kr",
    54936: "gb18030",
    65001: "utf-8",
    **{28590 + part: f"iso8859-{part}" for part in range(1, 16)},
}


def charset_of(code_page: int) -> str | None:
    return CHARSETS.get(code_page, f"cp{code_page}") if code_page else None
