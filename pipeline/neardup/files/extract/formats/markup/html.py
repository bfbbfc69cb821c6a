"""Read the main content, or all the visible text, of a web page."""

import re

from neardup.files.encoding.charsets import codec_named
from neardup.files.encoding.decoding import decode, decode_labelled
from neardup.files.extract.document_format import Evidence, ExtractOptions, HtmlMode, TextFormat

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
HIDDEN_ELEMENTS = ("[hidden]", '[style*="display:none" i]', '[style*="display: none" i]')
# Main content of this many characters is trusted, however long the rest of the page is.
TRUSTED_LENGTH = 200


def decode_html(content: bytes, charset: str | None) -> str:
    """Decode a page by the charset that its sender declared, or else by the label inside it."""
    if codec_named(charset):
        return decode(content, charset)
    label = CHARSET_LABEL.search(content, endpos=LABEL_WITHIN_BYTES)
    return decode_labelled(content, label[1].decode() if label else None)


def html_text(markup: str, mode: HtmlMode) -> str:
    """Return the main content of a page, or all its visible text if `mode` says so or no content is found."""
    from resiliparse.extract.html2text import extract_plain_text
    from resiliparse.parse.html import HTMLTree

    without_surrogates = markup.encode(errors="replace").decode()
    tree = HTMLTree.parse(without_surrogates)

    def visible_text(*, main_only: bool) -> str:
        return extract_plain_text(
            tree,
            main_content=main_only,
            list_bullets=False,
            alt_texts=False,
            comments=not main_only,
            post_meta=not main_only,
            skip_elements=HIDDEN_ELEMENTS,
        )

    if mode != "main":
        return visible_text(main_only=False)
    main_content = visible_text(main_only=True).strip()
    if len(main_content) >= TRUSTED_LENGTH:
        return main_content
    # A scrap of a much longer page means that the content was missed, and would match every page with that scrap.
    whole_page = visible_text(main_only=False)
    is_scrap = 10 * len(main_content) <= len(whole_page)
    return whole_page if is_scrap else main_content


def _evidence(head: str, is_claimed: bool) -> Evidence:
    if PAGE_START.match(head):
        return Evidence.CONCLUSIVE
    if is_claimed:
        return Evidence.CLAIMED
    if FRAGMENT_START.match(head):
        return Evidence.POSSIBLE
    return Evidence.NONE


def _read(content: bytes, options: ExtractOptions) -> str:
    return html_text(decode_html(content, options.charset), options.html)


FORMAT = TextFormat(
    suffixes=(".html", ".htm", ".xhtml"),
    media_types=("text/html", "application/xhtml+xml"),
    evidence=_evidence,
    read=_read,
    no_text="The page has no visible text. If scripts build it, save it from a browser once it has loaded.",
)
