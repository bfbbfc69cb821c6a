"""The characters that LaTeX's commands print, for cleaning and for reading BibTeX. Part of the stored format."""


def _paired(names: str, characters: str) -> dict[str, str]:
    return dict(zip(names.split(), characters, strict=True))


ACCENTS = {
    "`": "\u0300",
    "'": "\u0301",
    "^": "\u0302",
    "~": "\u0303",
    "=": "\u0304",
    "u": "\u0306",
    ".": "\u0307",
    '"': "\u0308",
    "r": "\u030a",
    "H": "\u030b",
    "v": "\u030c",
    "d": "\u0323",
    "c": "\u0327",
    "k": "\u0328",
    "b": "\u0331",
}
"""The combining mark for each accent."""

LETTERS = _paired("ss o O l L ae AE oe OE aa AA i j dh DH dj DJ th TH ng NG", "ßøØłŁæÆœŒåÅıȷðÐđĐþÞŋŊ")

GREEK = (
    _paired("alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu", "αβγδεζηθικλμ")
    | _paired("nu xi pi rho sigma tau upsilon phi chi psi omega", "νξπρστυφχψω")
    | _paired("varepsilon vartheta varkappa varpi varrho varsigma varphi", "εθκπρςφ")
    | _paired("Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega", "ΓΔΘΛΞΠΣΥΦΨΩ")
)

SIGNS = (
    _paired("textendash textemdash textquoteleft textquoteright textquotesingle", "–—‘’'")
    | _paired("textquotedblleft textquotedblright textquotedbl textless textgreater", '“”"<>')
    | _paired("textregistered texttrademark textcopyright textdegree textunderscore", "®™©°_")
    | _paired("ldots dots textellipsis times pm cdot leq geq le ge neq approx sim infty", "………×±·≤≥≤≥≠≈∼∞")
    | {"LaTeX": "LaTeX", "TeX": "TeX"}
)
