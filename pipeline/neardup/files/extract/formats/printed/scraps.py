"""Tell the pages whose text is their content from those that have only a scrap, such as a scanner's stamp.

Sizes are counted in letters and digits. A page needs a positive sign of other content before it is called unread, so a
short file that is only its few words passes.
"""

import re
from collections import Counter
from dataclasses import dataclass, field

FEW_WORDS = 20
STAMP = 60
CAPTION = 120
PARAGRAPH = 200
LETTERHEAD = 600
# No stamp, letterhead and footer together are this long, so such a page is not examined further.
FULL_PAGE = 1500
QUOTED_CHARACTERS = 80

NOT_LETTERS = re.compile(r"[\W_]+")
DIGITS = re.compile(r"\d+")
# Kana, Chinese characters and Hangul syllables each say as much as about three letters.
DENSE_LETTERS = re.compile("[\u3040-\u30ff\u3400-\u9fff\uac00-\ud7a3]")


@dataclass(slots=True)
class Page:
    text: str
    values: list[str] = field(default_factory=list)
    """What was filled in or typed onto the page."""
    cause: str | None = None
    """What the page shows that the text lacks, if anything, as the end of a sentence that starts "It is"."""
    scrap_limit: int = LETTERHEAD
    """With fewer letters of its own than this, the text does not stand for a page that has a `cause`."""
    overlaid: str = ""
    """The text that lies on the middle of the picture, which may therefore be only a background."""
    is_on_blank: bool = False
    """Whether several lines lie there, and the picture shows nothing behind them."""
    is_recognised: bool = False
    """Whether the text was recovered, as by our OCR or the scanner's, and so stands for the page."""
    may_hide_text: bool = False
    """Whether the page has text objects, of which another parser might read more."""


def count_letters(text: str) -> int:
    letters = NOT_LETTERS.sub("", text)
    return len(letters) + 2 * len(DENSE_LETTERS.findall(letters))


def are_captions(texts: list[str]) -> bool:
    """Return whether the texts of pages or slides differ as their titles do. A stamp is the same but for its digits."""
    sizes = sorted(map(count_letters, set(map(_wording, texts))))
    # The two longest may be a letterhead and a closing notice.
    return sum(sizes[:-2]) >= FEW_WORDS


def quote(text: str) -> str:
    """Return the start of the text in quotes, or nothing if it is blank."""
    words = " ".join(text.split())
    if len(words) > QUOTED_CHARACTERS:
        words = words[:QUOTED_CHARACTERS] + "…"
    return repr(words) if words else ""


def unread_pages(pages: list[Page]) -> list[int]:
    """Return the indexes of the pages whose content is not in their text."""
    if not any(page.cause for page in pages):
        return []
    own_letters = _own_letters(pages)
    # Slides have a few words each on a background. A watermark has the same words on every page.
    overlays = Counter(_wording(page.overlaid) for page in pages if _wording(page.overlaid))
    unread = []
    for index, page in enumerate(pages):
        if not page.cause or page.is_recognised or own_letters[index] >= page.scrap_limit:
            continue
        is_slide = overlays[_wording(page.overlaid)] == 1 and len(overlays) > 1
        if not is_slide and count_letters(page.overlaid) < PARAGRAPH:
            unread.append(index)
    return unread


def is_only_scraps(pages: list[Page], unread: list[int]) -> bool:
    """Return whether the file has no text but scraps, given its unread pages."""
    own_letters = _own_letters(pages)
    for index in set(range(len(pages))).difference(unread):
        page = pages[index]
        if page.cause or own_letters[index] >= FEW_WORDS or count_letters(page.text) >= LETTERHEAD:
            return False
    # A sentence in the middle of one picture may be a certificate's text as well as a watermark.
    if sum(count_letters(page.overlaid) >= (FEW_WORDS if page.is_on_blank else STAMP) for page in pages) == 1:
        return False
    if are_captions(_own_texts(pages)):
        return False
    filled = sum(count_letters(value) for page in pages for value in page.values)
    # An album's captions are each short, but together they tell it from another album.
    wordings = {_wording(line) for page in pages for line in page.text.splitlines()}
    captions = min(sum(own_letters), sum(map(count_letters, wordings)))
    return filled < STAMP and captions < LETTERHEAD


def _own_letters(pages: list[Page]) -> list[int]:
    return [count_letters(text) for text in _own_texts(pages)]


def _own_texts(pages: list[Page]) -> list[str]:
    """Return each page's text, without the lines that most pages have, such as "Page 3 of 9"."""
    lines = [[(_wording(line), line) for line in page.text.splitlines()] for page in pages]
    pages_with = Counter(wording for page in lines for wording in {wording for wording, _ in page})
    most = max(1, len(pages) // 2)
    return ["\n".join(line for wording, line in page if not wording or pages_with[wording] <= most) for page in lines]


def _wording(text: str) -> str:
    return DIGITS.sub("", NOT_LETTERS.sub("", text))
