"""Turn the LaTeX in a BibTeX value into the plain text that other formats give for the same work."""

import re
import unicodedata

from neardup.text.latex_characters import ACCENTS, LETTERS, SIGNS

# Other formats of citations spell dashes and quotes in ASCII.
_PLAINER = {
    "textendash": "-",
    "textquoteleft": "'",
    "textquoteright": "'",
    "textquotedblleft": '"',
    "textquotedblright": '"',
}
_MORE = {"textbar": "|", "copyright": "©", "textbackslash": "\\", "textasciitilde": "~", "lambda": "λ", "Lambda": "Λ"}
# A logo gives its name like any unknown command, and so keeps the space after it.
SYMBOLS = {name: sign for name, sign in (LETTERS | SIGNS | _PLAINER | _MORE).items() if sign != name}
# Commands that only change the look of what follows.
STYLE = re.compile(
    r"(?:text|math)(?:it|bf|sc|rm|sf|tt|sl|up|cal|bb|normal|superscript|subscript)?"
    r"|em|emph|it|bf|sc|rm|sf|tt|sl|itshape|bfseries|scshape|mbox|hbox|url|ensuremath|relax|protect|enquote|mkbib\w+"
)
MARKUP = re.compile(
    r"""\\(?P<accent>[`'^~=."]|[urHvdckb](?![a-zA-Z]))\s?\{?(?:\\(?P<dotless>[ij])\b\s?|(?P<letter>[^\W\d_]))"""
    r"|\\(?P<command>[a-zA-Z]+)(?P<space>\s?)|\\(?P<escaped>.)|[{}$~]|---?|``|''"
)
PUNCTUATION = {"~": " ", "--": "-", "---": "—", "``": '"', "''": '"'}


def plain_text(latex: str) -> str:
    r"""Return the text that LaTeX would print. An unknown command gives its name, as `\LaTeX` and `\log` do.

    >>> plain_text(r"{\"U}ber \emph{na\"{\i}ve} {TNF}-$\alpha$ \& Stra\ss e")
    'Über naïve TNF-α & Straße'
    """
    return " ".join(MARKUP.sub(_replacement, latex).split())


def _replacement(match: re.Match[str]) -> str:
    if match["accent"]:
        return unicodedata.normalize("NFC", (match["dotless"] or match["letter"]) + ACCENTS[match["accent"]])
    if match["command"]:
        return _command_text(match["command"], match["space"])
    if escaped := match["escaped"]:
        if escaped in "\\,;:":
            return " "
        return "" if escaped in "-/!()" else escaped
    return PUNCTUATION.get(match[0], "")


def _command_text(name: str, space: str) -> str:
    if name in SYMBOLS:
        return SYMBOLS[name]
    if STYLE.fullmatch(name):
        return ""
    letter = name.removeprefix("text").removeprefix("var")
    try:
        return unicodedata.lookup(f"GREEK {'CAPITAL' if letter.istitle() else 'SMALL'} LETTER {letter}") + space
    except KeyError:
        return name + space
