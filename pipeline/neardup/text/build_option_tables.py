"""Write `option_tables.npz`, from Unicode 14 decompositions and names (Python 3.11) and Unicode 18 classes (regex).

The file is part of the stored format. Running this with other versions makes another format, not an update.
`option_tables.py` describes the layout.
"""

import unicodedata

import numpy as np
import regex

from neardup.text import option_tables as layout

# U+0338 is left out: it turns = into ≠.
ACCENT = regex.compile(r"[\u0300-\u0337\u0339-\u036f\u1ab0-\u1aff\u1dc0-\u1dff\ufe20-\ufe2f]")
# The marks of Hebrew and Arabic, tatweel, and the small letters that annotate the Quran.
VOWEL_MARK = regex.compile(r"(?V1)[[\p{M}&&[\u0590-\u06ff\u0870-\u08ff\ufb1e]]\u0640\u06e5\u06e6]")
# In Cyrillic an accent makes another letter, as in й, ї and ѓ. These are the exceptions.
CYRILLIC_ACCENTED = "\u0451\u0450\u045d"  # ё, and е and и with a grave
LATIN_WITH_SOMETHING = regex.compile(r"LATIN SMALL LETTER ([A-Z]) (?:WITH (?!SMALL LETTER).*|BAR)")

OTHER_FORMS = {
    "\N{LATIN SMALL LETTER DOTLESS I}": "i",
    "\N{LATIN SMALL LETTER DOTLESS J}": "j",
    "æ": "ae",
    "œ": "oe",
    "ð": "d",
    "þ": "th",
    "\N{ARABIC LETTER ALEF WASLA}": "\N{ARABIC LETTER ALEF}",
    "\N{ARABIC LETTER ALEF WITH WAVY HAMZA ABOVE}": "\N{ARABIC LETTER ALEF}",
    "\N{ARABIC LETTER ALEF WITH WAVY HAMZA BELOW}": "\N{ARABIC LETTER ALEF}",
    "\N{ARABIC LETTER ALEF MAKSURA}": "\N{ARABIC LETTER YEH}",
    "\N{ARABIC LETTER FARSI YEH}": "\N{ARABIC LETTER YEH}",
    "\N{ARABIC LETTER KEHEH}": "\N{ARABIC LETTER KAF}",
    "\N{ARABIC LETTER TEH MARBUTA}": "\N{ARABIC LETTER HEH}",
    "\N{ARABIC LETTER TEH MARBUTA GOAL}": "\N{ARABIC LETTER HEH}",
    "\N{ARABIC LETTER HEH GOAL}": "\N{ARABIC LETTER HEH}",
    "\N{ARABIC LETTER AE}": "\N{ARABIC LETTER HEH}",
    "\N{HEBREW LIGATURE YIDDISH DOUBLE VAV}": "\N{HEBREW LETTER VAV}" * 2,
    "\N{HEBREW LIGATURE YIDDISH VAV YOD}": "\N{HEBREW LETTER VAV}\N{HEBREW LETTER YOD}",
    "\N{HEBREW LIGATURE YIDDISH DOUBLE YOD}": "\N{HEBREW LETTER YOD}" * 2,
    **{chr(zero + digit): str(digit) for zero in (0x660, 0x6F0) for digit in range(10)},  # Arabic and Persian digits
}

ROLES = {
    layout.NO_ROLE: "`\N{OBJECT REPLACEMENT CHARACTER}\N{REPLACEMENT CHARACTER}",
    layout.SIGN: "#%@\\[]{}§‰‱\N{PRIME}\N{ARABIC PERCENT SIGN}",
    layout.OPERATOR: "*/&^",
    layout.DASH: "-\N{HYPHEN}\N{FIGURE DASH}\N{EN DASH}",
    layout.EXCLAMATION: "!",
    layout.OPENING: "(",
    layout.CLOSING: ")",
    layout.COLON: ":",
    layout.APOSTROPHE: "'\N{RIGHT SINGLE QUOTATION MARK}",
}


def build() -> None:
    """Describe every code point, and write the tables over `option_tables.PATH`."""
    characters = [chr(point) for point in range(layout.DESCRIBED_POINTS)]
    pool: list[int] = []
    changes = [_replacement(character, pool) ^ ord(character) for character in characters]
    np.savez_compressed(
        layout.PATH,
        changes=np.array(changes, np.int32),
        pool=np.array(pool, np.int32),
        roles=np.array([_role(character) for character in characters], np.uint8),
    )


def _replacement(character: str, pool: list[int]) -> int:
    action, operand = layout.WRITE, ord(character)
    plain = _without_accents(character)
    if ACCENT.match(character):
        action, operand = layout.DROP_UNLESS_SPELLING, ord(unicodedata.normalize("NFD", character)[0])
    elif not plain:
        action = layout.DROP
    elif unicodedata.combining(character) or regex.match(r"\p{Cf}", character):
        action = layout.PASS
    elif plain != _folded(character):
        if len(plain) == 1:
            operand = ord(plain)
        else:
            action, operand = layout.EXPAND, len(pool)
            pool.extend([*map(ord, plain), 0])
    return (action << layout.ACTION_SHIFT) | operand


def _without_accents(character: str) -> str:
    """Return a character's normalised spelling without accents."""
    if regex.match(r"\p{Cyrillic}", character) and character.casefold() not in CYRILLIC_ACCENTED:
        return _folded(character)
    # Marks go before the case is folded, which would turn the Greek iota subscript into a letter.
    parts = [part for part in unicodedata.normalize("NFKD", character) if not ACCENT.match(part)]
    letters = _folded("".join(part for part in parts if not VOWEL_MARK.match(part)))
    return "".join(map(_usual_form, letters))


def _usual_form(letter: str) -> str:
    if named := LATIN_WITH_SOMETHING.fullmatch(unicodedata.name(letter, "")):  # such as ø, ł and ħ
        return str(named[1]).lower()
    return OTHER_FORMS.get(letter, letter)


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold()


def _role(character: str) -> int:
    for role, members in ROLES.items():
        if character in members:
            return role
    if regex.match(r"[\p{L}\p{N}\p{M}\p{Cf}]", character):
        return layout.NO_ROLE
    if regex.match(r"\p{Sm}", character):
        return layout.OPERATOR
    if regex.match(r"[\p{Sc}\p{So}\p{Math}\p{Extended_Pictographic}\p{Emoji_Modifier}]", character):
        return layout.SIGN
    return layout.NO_ROLE


if __name__ == "__main__":
    build()
