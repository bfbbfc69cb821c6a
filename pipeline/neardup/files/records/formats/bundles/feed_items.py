"""Read the fields of one item of an RSS or Atom feed.

Many feeds are not well-formed XML: they have bare ampersands, HTML's entities or unclosed tags. So an item is read with
patterns, which forgive these, run in linear time and never expand an entity that the file defines.
"""

import html
import re
from collections.abc import Iterator
from typing import NamedTuple

from neardup.files.records.formats.bundles.documents import field_name

_ATTRIBUTES = r"""(?:"[^"<]*"|'[^'<]*'|[^<>])*+"""
_COMMENT = r"<!--.*?(?:-->|\Z)"
CDATA = re.compile(r"<!\[CDATA\[(.*?)(?:\]\]>|\Z)", re.DOTALL)
XML_TOKEN = re.compile(
    rf"{CDATA.pattern}|{_COMMENT}|<(?P<closing>/?)(?P<name>[^\W\d][\w.:-]*+)(?P<attributes>{_ATTRIBUTES})>", re.DOTALL
)
ATTRIBUTE = re.compile(r"""(?<!\S)([\w:.-]++)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
# A name counts only with its semicolon, or "&copy=1" in a link would become a sign.
REFERENCE = re.compile(r"&(?:#?\w{1,32};|#\d{1,7})")
HTML_TOKEN = re.compile(
    rf"{_COMMENT}|<(script|style)\b.*?(?:</\1\s*>|\Z)|</?(?:\w++:)?(?P<name>[a-z][a-z0-9-]*+)(?=[\s/>]){_ATTRIBUTES}>",
    re.DOTALL | re.IGNORECASE,
)
INLINE_TAG = re.compile(r"a|abbr|b|cite|code|del|em|font|i|ins|mark|q|s|small|span|strong|su[bp]|time|u|wbr")
HTML_SIGN = re.compile(r"</\w+>|<(?:br|p|img|hr|li)\b", re.IGNORECASE)

# The elements that each usual field is taken from, best first.
USUAL_FIELDS = {
    "id": ("guid", "id", "rdf:about", "link"),
    "title": ("title", "dc:title", "media:title"),
    "content": ("content:encoded", "encoded", "content", "xhtml:body", "yandex:full_text"),
    "summary": ("description", "summary", "dc:description", "itunes:summary", "media:description"),
    "link": ("link",),
    "author": ("author", "dc:creator", "itunes:author"),
    "published": ("pubdate", "published", "dc:date", "issued", "updated"),
    "categories": ("category", "dc:subject"),
}
PROSE = frozenset((*USUAL_FIELDS["content"], *USUAL_FIELDS["summary"]))


class Element(NamedTuple):
    name: str
    attributes: dict[str, str]
    markup: str


def item_values(markup: str) -> dict[str, str]:
    """Return the text of each of an item's elements by its name, and the usual fields."""
    item = next(_elements(markup), Element("", {}, ""))
    own_prefix = item.name[: item.name.find(":") + 1]
    values = {"rdf:about": item.attributes.get("rdf:about", "")}
    for element in _children(item):
        name = field_name(element.name.removeprefix(own_prefix))
        if name.endswith(":encoded") and name not in ("content:encoded", "excerpt:encoded"):
            name = "encoded"  # A program that rewrote the feed gave the namespace a prefix of its own.
        value = _value(name, element, is_atom=item.name.endswith("entry"))
        if not values.get(name):
            values[name] = value
        elif value and name in ("author", "dc:creator", *USUAL_FIELDS["categories"]):
            values[name] = f"{values[name]}, {value}"[:10_000]
    for field, names in USUAL_FIELDS.items():
        values[field] = next((values[name] for name in names if values.get(name)), "")
    values["description"] = values["summary"]
    body = values["content"] or values["summary"]
    # WordPress exports pictures and menu entries as items too. Two of them titled "logo" are no copies.
    is_only_titled = not body and "wp:post_type" in values
    values["text"] = "" if is_only_titled else f"{values['title']}\n{body}".strip()
    return values


def _children(item: Element) -> Iterator[Element]:
    for element in _elements(item.markup):
        if element.name == "media:group":
            yield from _elements(element.markup)
        else:
            yield element


def _elements(markup: str) -> Iterator[Element]:
    """Yield the outermost elements. Inside one, only tags of its own name need to pair up."""
    opening = None
    depth = 0
    for token in XML_TOKEN.finditer(markup):
        if not token["name"] or (opening and token["name"] != opening["name"]):
            continue
        if token["attributes"].endswith("/"):
            if not opening:
                yield _element(token, "")
        elif not token["closing"]:
            opening = opening or token
            depth += 1
        elif opening:
            depth -= 1
            if depth == 0:
                yield _element(opening, markup[opening.end() : token.start()])
                opening = None
    if opening:
        raise ValueError(f"its element <{opening['name'][:40]}> is never closed")


def _element(tag: re.Match[str], markup: str) -> Element:
    attributes = {name: _unescaped(double or single) for name, double, single in ATTRIBUTE.findall(tag["attributes"])}
    return Element(tag["name"], attributes, markup)


def _value(name: str, element: Element, *, is_atom: bool) -> str:
    attributes = element.attributes
    if name == "link" and "href" in attributes:
        return attributes["href"] if attributes.get("rel", "alternate") == "alternate" else ""
    if name == "category" and "term" in attributes:
        return attributes["term"]
    if name == "author" and (person := re.search(r"<(?:\w+:)?name>([^<]+|<!\[CDATA\[[^>]*>)", element.markup)):
        return _character_data(person[1]).strip()

    kind = attributes.get("type", "text" if is_atom else "")
    if "xhtml" in kind or HTML_SIGN.search(CDATA.sub("", element.markup)):
        return _html_text(CDATA.sub(r"\1", element.markup))
    text = _character_data(element.markup)
    # RSS does not say whether it holds HTML. Descriptions do by custom, and titles where they look it.
    if "html" in kind or (not kind and (name in PROSE or (name == "title" and HTML_SIGN.search(text)))):
        return _html_text(text)
    if name == "title" and not kind:
        text = _unescaped(text)
    return text.replace("\r\n", "\n").strip()


def _character_data(markup: str) -> str:
    # Splitting puts the content of each CDATA section at an odd index.
    pieces = CDATA.split(markup)
    pieces[::2] = [_unescaped(re.sub(_COMMENT, "", piece, flags=re.DOTALL)) for piece in pieces[::2]]
    return "".join(pieces)


def _unescaped(text: str) -> str:
    return REFERENCE.sub(lambda reference: html.unescape(reference[0]), text)


def _html_text(markup: str) -> str:
    """Return all the text of a piece of HTML. Unlike a page, it has no menus to leave out."""

    def replacement(token: re.Match[str]) -> str:
        return "\n" if token["name"] and not INLINE_TAG.fullmatch(token["name"].lower()) else ""

    text = _unescaped(HTML_TOKEN.sub(replacement, " ".join(markup.split())))
    return "\n".join(line.strip() for line in text.split("\n") if line.strip())
