"""The main content, or all the visible text, of a web page."""

import re
from typing import Literal

from neardup.files.extract.charsets import codec_named
from neardup.files.extract.decoding import decode, decode_labelled

HtmlMode = Literal["main", "all"]

LABEL = re.compile(rb"""<(?:meta|\?xml)[^<>]{0,300}?(?:charset|encoding)\s*=\s*["']?([\w.:-]+)""", re.IGNORECASE)
LABEL_WITHIN_BYTES = 1 << 14
HIDDEN = ("[hidden]", '[style*="display:none" i]', '[style*="display: none" i]')
SHORT_CONTENT = 200


def decode_html(content: bytes, charset: str | None) -> str:
    if codec_named(charset):
        return decode(content, charset)
    label = LABEL.search(content, 0, LABEL_WITHIN_BYTES)
    return decode_labelled(content, label[1].decode() if label else None)


def html_text(markup: str, mode: HtmlMode) -> str:
    from resiliparse.extract.html2text import extract_plain_text
    from resiliparse.parse.html import HTMLTree

    tree = HTMLTree.parse(markup.encode(errors="replace").decode())

    def text(*, main: bool) -> str:
        return extract_plain_text(
            tree,
            main_content=main,
            list_bullets=False,
            alt_texts=False,
            comments=not main,
            post_meta=not main,
            skip_elements=HIDDEN,
        )

    main = text(main=True).strip() if mode == "main" else ""
    if len(main) >= SHORT_CONTENT:
        return main
    # A scrap of a much longer page means that the content was missed, and would match every page with that scrap.
    everything = text(main=False)
    return main if 10 * len(main) > len(everything) else everything
