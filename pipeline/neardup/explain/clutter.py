"""Tell by a few sure signs whether texts hold markup or quoted replies.

`text/cleaning` would know exactly, but it takes long to compile, and a run that ignores neither must not wait for that.
Each sign is something that it removes. Plain prose has "<TICKER>", "<year>" and a stray "&lt;", so those are none.
"""

import re
from collections.abc import Sequence
from html.entities import html5

_USUAL_TAGS = (
    rb"(?i:a|b|i|u|p|br|hr|em|h[1-6]|li|ol|ul|td|th|tr|div|img|pre|sub|sup|body|code|font|head|html|link|meta|span"
    rb"|style|table|title|script|strong|article|section|blockquote)"
)

# Each pattern is tried only on the texts that have its key, which is far quicker to look for.
_MARKUP = {
    b"<": rb"<(?:/%b>|(?:br|BR|p|li) ?/?>|%b\s+[\w:-]{1,30}=[^<>]{0,1000}>)" % (_USUAL_TAGS, _USUAL_TAGS),
    b"&": rb"&(?:#[0-9]{2,7};|#[xX][0-9a-fA-F]{2,6};|lt;/%b&gt;)" % _USUAL_TAGS,
    b"](": rb"\]\((?:https?:|\.{0,2}/|#)[^\s()]{1,500}\)",
    b"\\": rb"\\(?:(?:text[a-z]{2}|emph|math[a-z]{2,3})\{|[\"'`^~](?:\{[a-zA-Z]\}|[a-zA-Z]\}))",
}
_NAMED_ENTITY = rb"&(?![lg]t;)([a-zA-Z]{2,10};)"
_QUOTES = {
    b"\n>": rb"\n>(?!>> )[^\n]*",  # ">>> " is Python's prompt
    b"Original Message": rb"(?s)----- ?Original Message.*",
    b"\nSent: ": rb"(?s)\nFrom: [^\n]{1,200}\nSent: .*",
    b"wrote:": rb"(?s)\nOn [^\n]{0,100}[0-9][^\n]{0,200} wrote:\r?\n.*",
}

# The share of a text's bytes that the signs must take up. A little markup breaks many shingles.
_MUCH_MARKUP = 0.015
_MUCH_QUOTED = 0.3


def count_with_markup(texts: Sequence[bytes]) -> int:
    """Count the texts with enough HTML, Markdown or LaTeX to change their scores."""
    return sum(_bytes_of(_MARKUP, text) + _bytes_of_entities(text) > _MUCH_MARKUP * len(text) for text in texts)


def count_with_quotes(texts: Sequence[bytes]) -> int:
    """Count the texts of which much is an earlier message."""
    return sum(_bytes_of(_QUOTES, text) > _MUCH_QUOTED * len(text) for text in texts)


def _bytes_of(signs: dict[bytes, bytes], text: bytes) -> int:
    return sum(sum(map(len, re.findall(pattern, text))) for key, pattern in signs.items() if key in text)


def _bytes_of_entities(text: bytes) -> int:
    if b"&" not in text:
        return 0
    return sum(len(name) + 1 for name in re.findall(_NAMED_ENTITY, text) if name.decode() in html5)
