"""Put a line that mixes directions from the order in which it is shown into the order in which it is read.

This undoes the Unicode bidirectional algorithm for one level of nesting. No exact inverse exists, because different
texts can look alike. A line is a list of clusters: the characters that one glyph shows, already in reading order.
"""

import re
import unicodedata

# Each cluster is given one sign: L and R for letters, N for digits, and the others for what may belong to a number.
SIGNS = {"L": "L", "R": "R", "AL": "R", "EN": "N", "AN": "N", "CS": ",", "ES": "-", "ET": "%"}
LATIN_RUN = r"N*L(?:[^R]*[LN])?"
LEFT_TO_RIGHT_RUN = re.compile(rf"{LATIN_RUN}|%*N+(?:[,-]N+)*%*")
# After Arabic letters, signs and units are not part of a number.
LEFT_TO_RIGHT_RUN_IN_ARABIC = re.compile(rf"{LATIN_RUN}|N+(?:,N+)*")
RIGHT_TO_LEFT_RUN = re.compile(r"R(?:[^L]*R)?")
RIGHT_TO_LEFT_LETTER = re.compile("[\u05d0-\u05f2\u0620-\u064a\u066e-\u06d3\u0710-\u07ff\ufb1d-\ufdfc\ufe70-\ufefc]")
ARABIC_LETTER = re.compile("[\u0620-\u064a\u066e-\u06d3]")


def is_mostly_right_to_left(text: str) -> bool:
    return 2 * len(RIGHT_TO_LEFT_LETTER.findall(text)) >= sum(map(str.isalpha, text))


def in_reading_order(shown: list[str], page_is_right_to_left: bool) -> str:
    """Return the text of a line whose clusters are given from left to right.

    >>> in_reading_order(list("New York 12 גבא"), True) == "אבג New York 12"
    True
    """
    signs = _signs(shown)
    letters = re.sub("[^LR]", "", signs)
    if "R" not in letters:
        is_right_to_left = page_is_right_to_left and (not letters or signs.lstrip("_").startswith(","))
    elif letters[0] == letters[-1]:
        is_right_to_left = letters[0] == "R" or is_mostly_right_to_left("".join(shown))
    else:
        is_right_to_left = page_is_right_to_left
    if is_right_to_left:
        return "".join(_from_the_right(shown))
    clusters = list(shown)
    for run in RIGHT_TO_LEFT_RUN.finditer(signs):
        clusters[run.start() : run.end()] = _from_the_right(shown[run.start() : run.end()])
    return "".join(clusters)


def _from_the_right(shown: list[str]) -> list[str]:
    runs = LEFT_TO_RIGHT_RUN_IN_ARABIC if ARABIC_LETTER.search("".join(shown)) else LEFT_TO_RIGHT_RUN
    clusters = list(shown)
    for run in runs.finditer(_signs(shown)):
        clusters[run.start() : run.end()] = reversed(shown[run.start() : run.end()])
    return clusters[::-1]


def _signs(clusters: list[str]) -> str:
    return "".join(SIGNS.get(unicodedata.bidirectional(cluster[0]), "_") for cluster in clusters)
