"""Read the main content, or all the visible text, of a web page."""

import re

from neardup.files.encoding.charsets import codec_named
from neardup.files.encoding.decoding import decode, decode_labelled
from neardup.files.extract.document_format import Evidence, ExtractOptions, HtmlMode, TextFormat
from neardup.files.extract.formats.markup.html_content import Page, main_content
from neardup.files.extract.formats.markup.html_quotes import with_quote_marks
from neardup.files.extract.formats.markup.html_shell import is_shell, shell_text
from neardup.files.warning import FileWarning

PROLOGUE = r"(?:\s|<\?xml[^>]*>|<!--.*?-->)*+"
PAGE_START = re.compile(PROLOGUE + r"<(?:!doctype\s+html|html|head|body)[\s>]", re.IGNORECASE | re.DOTALL)
FRAGMENT_START = re.compile(
    PROLOGUE + r"<(?:div|p|h[1-6]|article|section|main|header|nav|table|[uo]l|span|a|b|i|em|strong|br|img|pre"
    r"|blockquote|center|font|title|meta|link|script|style)[\s/>]",
    re.IGNORECASE | re.DOTALL,
)
CHARSET_LABEL = re.compile(
    rb"""<(?:meta|\?xml)[^<>]{0,300}?(?:charset|encoding)\s*=\s*["']?([\w.:-]+)""", re.IGNORECASE
)
LABEL_WITHIN_BYTES = 1 << 14
XHTML = re.compile(r"""<html[^<>]*xmlns\s*=\s*["']http://www.w3.org/1999/xhtml""")
# An HTML parser ignores the slash, and would take the rest of the page for the content of such an element.
SELF_CLOSED = re.compile(r"<(script|title|style|textarea|iframe|noscript)(\s[^<>]*)?/>")


def decode_html(content: bytes, charset: str | None, warnings: list[FileWarning] | None = None) -> str:
    """Decode a page by the charset that its sender declared, or else by the label inside it."""
    if codec_named(charset):
        return decode(content, charset)
    label = CHARSET_LABEL.search(content, endpos=LABEL_WITHIN_BYTES)
    return decode_labelled(content, label[1].decode() if label else None, warnings)


def html_text(markup: str, mode: HtmlMode) -> str:
    """Return the main content of a page, or all its visible text if `mode` says so or no content is found."""
    return _page_text(_parse(markup, mode), mode)


def mail_text(markup: str, mode: HtmlMode) -> str:
    """Return what `html_text` does, with "> " before each quoted line."""
    page = _parse(markup, mode)
    return with_quote_marks(_page_text(page, mode), page)


def _parse(markup: str, mode: HtmlMode) -> Page:
    if XHTML.search(markup, endpos=LABEL_WITHIN_BYTES):
        markup = SELF_CLOSED.sub(_with_end_tag, markup)
    return Page(markup, mode)


def _with_end_tag(tag: re.Match[str]) -> str:
    return f"{tag[0].removesuffix('/>')}></{tag[1]}>"


def _page_text(page: Page, mode: HtmlMode) -> str:
    return main_content(page) if mode == "main" else page.whole


def _evidence(head: str, is_claimed: bool) -> Evidence:
    if PAGE_START.match(head):
        return Evidence.CONCLUSIVE
    if is_claimed:
        return Evidence.CLAIMED
    if FRAGMENT_START.match(head):
        return Evidence.POSSIBLE
    return Evidence.NONE


def _read(content: bytes, options: ExtractOptions) -> str:
    page = _parse(decode_html(content, options.charset, options.warnings), options.html)
    return shell_text(page) if is_shell(page) else _page_text(page, options.html)


FORMAT = TextFormat(
    suffixes=(".html", ".htm", ".xhtml"),
    media_types=("text/html", "application/xhtml+xml"),
    evidence=_evidence,
    read=_read,
    no_text="The page has no visible text. If scripts build it, save it from a browser once it has loaded.",
)
