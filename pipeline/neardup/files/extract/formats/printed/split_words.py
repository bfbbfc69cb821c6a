"""Make whole the words that were split at line ends."""

import re

LIGATURES = str.maketrans({"ﬀ": "ff", "ﬁ": "fi", "ﬂ": "fl", "ﬃ": "ffi", "ﬄ": "ffl", "ﬅ": "st", "ﬆ": "st"})

SOFT_HYPHEN = "\xad"
# PDFium puts U+FFFE or U+0002 for most line-end hyphens, but leaves those at the end of a page or column.
HYPHEN_MARKER = r"[\ufffe\x02]"
LINE_END_HYPHEN = rf"(?:{HYPHEN_MARKER}\n?|[-\u2010\xad] ?\n)"
SPLIT_WORD = re.compile(rf"\b\w++(?:{LINE_END_HYPHEN}\w++)+")
# These two only look ahead at the right half, which may be the left half of the next match.
SPLIT = re.compile(rf"\b(?P<left>\w++)(?P<hyphen>{LINE_END_HYPHEN})(?=(?P<right>\w+))")
COMPOUND = re.compile(r"\b(\w++)[-\u2010](?=(\w+))")
WORD = re.compile(r"\w+")


def join_split_words(text: str) -> str:
    """Undo ligatures and line-end hyphens. A hyphen stays where the text suggests a compound such as `well-known`."""
    text = text.translate(LIGATURES)
    vocabulary = _Vocabulary(text)

    def mend(split: re.Match[str]) -> str:
        left = split["left"]
        if not split["hyphen"].startswith(SOFT_HYPHEN) and vocabulary.is_compound(left, split["right"]):
            return f"{left}-"
        return left

    mended = SPLIT.sub(mend, text)
    return re.sub(HYPHEN_MARKER, "-", mended)


class _Vocabulary:
    """The words and hyphenated compounds that a text spells out within a line, in lower case."""

    def __init__(self, text: str) -> None:
        unsplit = SPLIT_WORD.sub(" ", text).lower()
        self._words = set(WORD.findall(unsplit))
        self._compounds = set(COMPOUND.findall(unsplit))

    def is_compound(self, left: str, right: str) -> bool:
        """Return whether the hyphen between two halves belongs to the spelling."""
        if not (left[-1].isalpha() and right[0].isalpha()):
            return True  # 1870-1871
        halves = (left.lower(), right.lower())
        if "".join(halves) in self._words:
            return False
        if len(left) > 1 and left[-1].isupper() != right[0].isupper():
            return True  # Franco-German
        if halves in self._compounds:
            return True
        return all(len(half) > 2 and half in self._words for half in halves)
