"""The commands of LaTeX that cleaning knows. They are part of the stored format."""

from neardup.text.cleaning.names import table_of, table_of_names


def _paired(names: str, characters: str) -> dict[str, str]:
    return dict(zip(names.split(), characters, strict=True))


ACCENTS = table_of(
    {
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
)
"""The combining mark for each accent."""

USUAL_BASES = table_of(
    {
        "`": "aeiou",
        "'": "aeiouycnsz",
        "^": "aeiou",
        "~": "ano",
        "=": "aeiou",
        "u": "ag",
        ".": "z",
        '"': "aeiouy",
        "r": "",
        "H": "ou",
        "v": "cdenrstz",
        "d": "",
        "c": "cst",
        "k": "ae",
        "b": "",
    }
)
r"""The letters on which each accent is believed without any braces. `don\'t` and `\.txt` have other backslashes."""

SPECIAL_LETTERS = table_of(_paired("ss o O l L ae AE oe OE aa AA i j dh DH dj DJ th TH ng NG", "ßøØłŁæÆœŒåÅıȷðÐđĐþÞŋŊ"))

_GREEK = (
    _paired("alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu", "αβγδεζηθικλμ")
    | _paired("nu xi pi rho sigma tau upsilon phi chi psi omega", "νξπρστυφχψω")
    | _paired("varepsilon vartheta varkappa varpi varrho varsigma varphi", "εθκπρςφ")
    | _paired("Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega", "ΓΔΘΛΞΠΣΥΦΨΩ")
)

SIGNS = table_of(
    _GREEK
    | {f"text{name}": letter for name, letter in _GREEK.items()}
    | _paired("textendash textemdash textquoteleft textquoteright textquotesingle", "–—‘’'")
    | _paired("textquotedblleft textquotedblright textquotedbl textless textgreater", '“”"<>')
    | _paired("textregistered texttrademark textcopyright textdegree textunderscore", "®™©°_")
    | _paired("ldots dots textellipsis times pm cdot leq geq le ge neq approx sim infty", "………×±·≤≥≤≥≠≈∼∞")
    | {"LaTeX": "LaTeX", "TeX": "TeX"}
)

FORMATTING = table_of_names(
    "emph textit textbf textsc textrm textsf texttt textsl textup textmd textnormal text textsuperscript textsubscript "
    "underline mbox hbox ensuremath mathrm mathit mathbf mathsf mathtt mathcal mathbb mathfrak mathscr boldsymbol "
    "operatorname url enquote mkbibquote mkbibemph MakeUppercase MakeLowercase NoCaseChange "
    "chapter section subsection subsubsection paragraph caption footnote title author "
    "em it bf sc rm sf tt sl cal itshape bfseries scshape upshape rmfamily sffamily ttfamily relax "
    "tiny scriptsize footnotesize small normalsize large Large LARGE huge Huge"
)
"""Commands that only say how their argument, or the rest of their group, looks."""
