"""Tell what a parsed web page says from what surrounds it."""

import html
import re
from collections.abc import Sequence
from functools import cached_property
from itertools import islice
from typing import Any

from neardup.files.extract.document_format import HtmlMode

TAG = re.compile(r"<[^<>]*>")
LINK = re.compile(r"<a\s[^<>]*href[^<>]*>((?:[^<]++|<(?!/?a[\s>]))*+)", re.IGNORECASE)
# Each step through the parser's list of matches takes as long as the list is, so only its start is looked at.
MAX_MATCHES = 20
HIDDEN = ("[hidden]", '[style*="display:none" i]', '[style*="display: none" i]')
# What a site puts around every page. Names must match whole, because "has-sidebar" may wrap the content.
TEMPLATE_NAMES = ("nav", "navbar", "menu", "header", "footer", "site-footer", "sidebar", "related", "copyright")
TEMPLATE = (
    "nav, aside, footer, body > header, dialog, button",
    *(f'[role="{role}"]' for role in ("navigation", "banner", "contentinfo", "complementary", "dialog", "alertdialog")),
    *(f"div.{name}, div#{name}, ul.{name}, ul#{name}, section.{name}" for name in TEMPLATE_NAMES),
)
CONSENT = ", ".join(
    f'body [{attribute}*="{word}" i]'
    for attribute in ("id", "class", "action")
    for word in ("cookie", "consent", "gdpr", "onetrust", "didomi", "cmp-")
)
CONTROLS = 'button, input[type="submit"], input[type="button"], [role="button"], a[onclick], a[href="#"], a.btn'
CONSENT_MARK = "data-neardup-consent"
MAX_CONSENT_LENGTH = 4000

ARTICLE = (
    '[itemprop="articleBody"], meta[property="og:type"][content="article"], '
    ".entry-content, .article-body, .article-content, .ArticleText"
)
# Forum programs write these, and often mark a thread or each post as an article too.
FORUM = (
    '[itemtype*="DiscussionForumPosting"], [itemtype*="QAPage"], '
    ".postbit, .postbitlegacy, .bbWrapper, .crawler-post, .commentarea, body#phpbb"
)
# These may also hold the comments under an article.
DISCUSSION = (
    '[itemprop="suggestedAnswer"], [itemprop="acceptedAnswer"], #answers, .answers, .postbody, .topic-body, '
    '.forum-post, #thread, .thread, #forum, .forum, .topic, .comment-tree, body[class*="forum" i]'
)
# What a forum repeats in every thread or under every post of a member. It would outweigh a short thread.
FORUM_TEMPLATE = (
    "div.rules, .notices, body > .side",
    ".signature, .message-signature, .postprofile, .userinfo, .message-user",
)
# Discourse is built by scripts, and offers the whole thread to browsers without them.
THREAD_WITHOUT_SCRIPTS = "noscript #main-outlet"
THREAD_BY_SCRIPTS = ".topic-post"
DISCUSSION_DATA = re.compile(r'"@type"\s*:\s*"(?:DiscussionForumPosting|QAPage)"')

# Sizes are in bytes of UTF-8, which measure what a text says more evenly across scripts than characters do.
PROSE_LINE_BYTES = 30
MIN_ARTICLE_BYTES = 500
LONG_CONTENT_BYTES = 1500
# Main content of this many characters is no scrap, however long the rest of the page is.
TRUSTED_LENGTH = 200


class Page:
    """A parsed page, and the views of its text. Each view is computed once."""

    def __init__(self, markup: str, mode: HtmlMode) -> None:
        from resiliparse.parse.html import HTMLTree

        self.markup = markup
        self._tree = HTMLTree.parse(markup.encode(errors="replace").decode())
        self._document: Any = self._tree.document
        if "main-outlet" in markup and self.has(THREAD_WITHOUT_SCRIPTS) and not self.has(THREAD_BY_SCRIPTS):
            self._tree = HTMLTree.parse(self._first_matches(THREAD_WITHOUT_SCRIPTS)[0].html)
            self._document = self._tree.document
        self.is_forum = bool(DISCUSSION_DATA.search(markup)) or self.has(FORUM)
        self._never_read = (*HIDDEN, *FORUM_TEMPLATE) if self.is_forum and mode == "main" else HIDDEN

    @property
    def well_formed(self) -> str:
        """The markup as it was understood: tags are in lower case, and every element is closed."""
        return str(self._tree)

    def has(self, selector: str) -> bool:
        return self._document.query_selector(selector) is not None

    def texts(self, selector: str) -> list[str]:
        """Return the texts of the first elements that match, with their spaces collapsed."""
        return [_text_of(element.html) for element in self._first_matches(selector)]

    def _first_matches(self, selector: str) -> list[Any]:
        return list(islice(self._document.query_selector_all(selector), MAX_MATCHES))

    def visible_text(self, *, main_only: bool = False, noscript: bool = False, skip: Sequence[str] = ()) -> str:
        from resiliparse.extract.html2text import extract_plain_text

        return extract_plain_text(
            self._tree,
            main_content=main_only,
            list_bullets=False,
            alt_texts=False,
            noscript=noscript,
            comments=not main_only,
            post_meta=not main_only,
            skip_elements=(*self._never_read, *skip),
        )

    @cached_property
    def whole(self) -> str:
        return self.visible_text()

    @cached_property
    def main(self) -> str:
        """What the parser takes for the main content. It leaves out comments, and at times much else."""
        return self.visible_text(main_only=True).strip()

    @cached_property
    def own_lines(self) -> list[str]:
        """The lines that are neither the site's template, nor a cookie notice, nor just a link."""
        return [line for line in self._lines_within_template if line not in self._links]

    @cached_property
    def own_links(self) -> list[str]:
        """The lines that `own_lines` lacks only because they are links."""
        return [line for line in self._lines_within_template if line in self._links]

    @cached_property
    def _links(self) -> set[str]:
        return {_text_of(link) for link in set(LINK.findall(self.markup))}

    @cached_property
    def _lines_within_template(self) -> list[str]:
        skip = (*TEMPLATE, f"[{CONSENT_MARK}]") if self.asks_for_consent else TEMPLATE
        return lines_of(self.visible_text(skip=skip))

    @cached_property
    def asks_for_consent(self) -> bool:
        """Whether the page has a cookie notice. Notices are marked in the tree, so that they can be skipped."""
        found = False
        for element in self._first_matches(CONSENT):
            holds_content = element.tag in ("main", "article") or element.query_selector("article") is not None
            has_controls = element.query_selector(CONTROLS) is not None
            if has_controls and not holds_content and len(_text_of(element.html)) <= MAX_CONSENT_LENGTH:
                element.setattr(CONSENT_MARK, "1")
                found = True
        return found


def _text_of(markup: str) -> str:
    return " ".join(html.unescape(TAG.sub("", markup)).split())


def lines_of(text: str) -> list[str]:
    return [" ".join(line.split()) for line in text.split("\n") if line.strip()]


def size_of(*texts: str) -> int:
    return len("".join(texts).encode())


def main_content(page: Page) -> str:
    """Return the main content, with the posts that the parser dropped, or the whole page if the content was missed."""
    # A scrap of a much longer page would match every page with that scrap.
    if len(page.main) < TRUSTED_LENGTH and 10 * len(page.main) <= len(page.whole):
        return page.whole
    tolerated = _tolerated_loss(page)
    if tolerated is None:
        return page.main
    main_lines = set(lines_of(page.main))
    lost_lines = {line for line in page.own_lines if size_of(line) >= PROSE_LINE_BYTES} - main_lines
    if size_of(*lost_lines) <= tolerated:
        return page.main
    wanted = main_lines.union(page.own_lines)
    return "\n".join(line for line in lines_of(page.whole) if line in wanted)


def _tolerated_loss(page: Page) -> float | None:
    """Return how many bytes of prose the main content may lack, or None for an article, whose comments do not count."""
    size = size_of(page.main)
    is_article = page.has(ARTICLE)
    if page.is_forum or (not is_article and page.has(DISCUSSION)):
        return size / 10
    if size >= MIN_ARTICLE_BYTES and (is_article or any(size_of(text) >= size / 2 for text in page.texts("article"))):
        return None
    return 2 * size if size >= LONG_CONTENT_BYTES else size / 2
