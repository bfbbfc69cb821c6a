"""The commands of LaTeX that cleaning knows. They are part of the stored format."""

from neardup.text import latex_characters
from neardup.text.cleaning.names import table_of, table_of_names

ACCENTS = table_of(latex_characters.ACCENTS)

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

SPECIAL_LETTERS = table_of(latex_characters.LETTERS)

SIGNS = table_of(
    latex_characters.GREEK
    | {f"text{name}": letter for name, letter in latex_characters.GREEK.items()}
    | latex_characters.SIGNS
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
