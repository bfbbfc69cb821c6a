"""Mark what an HTML mail quotes as a plain mail does, so that `ignore: quotes` still finds it in the text."""

import re
from collections import defaultdict, deque

from neardup.files.extract.formats.markup.html_content import Page

# Unicode keeps these two for a program's internal use.
_OPENS, _CLOSES = "\ufdd0", "\ufdd1"
_ANY_TAG = re.compile("<blockquote", re.IGNORECASE)
_START_TAG = re.compile(r'<blockquote(?: [^ ="<>]+(?:="[^"]*")?)*+>')
_END_TAG = "</blockquote>"


def with_quote_marks(text: str, page: Page) -> str:
    """Put "> " before the lines of a page's text that stand in a <blockquote>.

    The quotes are looked for in a copy of the page, so that the marks have no say in what its main content is.
    """
    if not _ANY_TAG.search(page.markup):
        return text
    places: dict[str, deque[tuple[int, bool]]] = defaultdict(deque)
    for place, (line, is_quoted) in enumerate(_all_lines(page)):
        places[line].append((place, is_quoted))

    # The text is some of the page's lines in their order, and the same line may stand within a quote and outside.
    lines = text.split("\n")
    last_place, last_quoted = -1, None
    for number, line in enumerate(lines):
        ahead = places.get(_collapsed(line))
        while ahead and ahead[0][0] <= last_place:
            ahead.popleft()
        if not ahead:
            continue
        last_place, is_quoted = ahead.popleft()
        if is_quoted:
            first = number if last_quoted is None else last_quoted + 1  # blank lines must not break a quote up
            lines[first : number + 1] = [f"> {each}" if each else ">" for each in lines[first : number + 1]]
        last_quoted = number if is_quoted else None
    return "\n".join(lines)


def _all_lines(page: Page) -> list[tuple[str, bool]]:
    """Return each visible line, and whether it is quoted."""
    markup = page.well_formed.replace(_OPENS, "").replace(_CLOSES, "")
    markup = _START_TAG.sub(rf"\g<0>{_OPENS}", markup).replace(_END_TAG, _CLOSES + _END_TAG)
    lines = []
    depth = 0
    for marked in Page(markup, "all").whole.split("\n"):
        depth += marked.count(_OPENS)
        if line := _collapsed(marked.replace(_OPENS, "").replace(_CLOSES, "")):
            lines.append((line, depth > 0))
        depth = max(0, depth - marked.count(_CLOSES))
    return lines


def _collapsed(line: str) -> str:
    return " ".join(line.split())
