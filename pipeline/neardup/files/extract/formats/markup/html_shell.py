"""Recognise a page that only stands in for its content: a script's shell, a cookie wall or a check for robots.

All such pages of a site, and often of many sites, have the same words, so they would be copies of each other. They
come in every language, so the signs are in the structure. The only words relied on are about JavaScript and cookies.
"""

import re

from neardup.errors import InputError
from neardup.files.extract.formats.markup.html_content import CONTROLS, Page, lines_of, size_of

SCRIPTS = 'script:not([type*="ld+json"])'
MOUNT_POINTS = (
    "#root, #app, #__next, #__nuxt, #___gatsby, #svelte, #q-app, #react-root, #app-root, #app-mount, #application, "
    "#swagger-ui, app-root, flt-glass-pane, [ng-app], [ng-view], [ui-view], [data-reactroot]"
)
SCRIPT_TARGET = re.compile(r"""(?:getElementById\(\s*["']|(?:querySelector|mount|\$)\(\s*["']#)([A-Za-z][\w-]*)["']""")
MAX_SCRIPT_TARGETS = 50
PROGRESS = '[aria-busy="true"], [role="progressbar"], [role="status"], ' + ", ".join(
    f'body [{attribute}*="{word}" i]'
    for attribute in ("id", "class")
    for word in ("loading", "loader", "spinner", "splash", "skeleton")
)
POSTS = ".crawler-post, .bbWrapper, .postbody, .postcontent, .commentarea .comment"
RUNNING_TEXT = "p, li, td, dd, pre, blockquote, article"
ROBOT_CHECKS = (
    "#challenge-form, #challenge-running, #challenge-stage, #challenge-error-text, #cf-wrapper, #px-captcha, "
    '#anubis_challenge, #captcha-form, #sec-if-cpt-container, .cf-browser-verification, form[action*="captcha" i], '
    'script[src*="captcha-delivery"], script[src*="/orchestrate/"], iframe[src*="_Incapsula_Resource"]'
)
# These also guard ordinary forms.
CAPTCHAS = '.cf-turnstile, [class*="captcha" i], [id*="captcha" i], iframe[src*="captcha" i], #challenge-container'
# A line that names JavaScript asks for it if it has one of these stems. Beyond ASCII, the name alone must do.
ASKS = re.compile(
    r"a[ck]?t+iv|[ns]abl|abilit|requi|n[eé]ce|need|must|support|turn|allow|without|brows|naveg|schakel|[^\0-\x7f’–—]"
)
FORM_FIELDS = 'textarea, input[type="email"], input[type="password"]'

# The more certain a sign is, the more text the page may have. Sizes are in bytes of UTF-8.
LABEL_BYTES = 40
NOTICE_BYTES = 200
WALL_BYTES = 700
LONG_WALL_BYTES = 1500
MAX_SHELL_BYTES = 5000
LARGE_SCRIPT_BYTES = 1000
QUOTED_LENGTH = 60


def is_shell(page: Page) -> bool:
    if size_of(page.main) > MAX_SHELL_BYTES or (page.is_forum and page.has(POSTS)):
        return False
    size = size_of(*page.own_lines)
    if size > LONG_WALL_BYTES:
        return False
    return _is_robot_check(page, size) or _is_cookie_wall(page, size) or _waits_for_script(page, size)


def shell_text(page: Page) -> str:
    """Return what a shell offers to browsers without scripts. Raise InputError if that is a notice."""
    shown = set(lines_of(page.whole))
    offered = "\n".join(line for line in lines_of(page.visible_text(noscript=True)) if line not in shown)
    is_notice = size_of(offered) < LONG_WALL_BYTES and _asks_for_javascript(lines_of(offered))
    if size_of(offered) >= NOTICE_BYTES and not is_notice:
        return offered
    scrap = " ".join((" ".join(page.own_lines) or page.whole).split())
    if not scrap:
        return ""
    raise InputError(
        "no_text",
        f"The page shows only a placeholder or a wall in front of its content ({scrap[:QUOTED_LENGTH]!r}). "
        "Save it from a browser once it has loaded, or send its text.",
    )


def _is_robot_check(page: Page, size: int) -> bool:
    if page.has(ROBOT_CHECKS) or "_cf_chl_opt" in page.markup:
        return not page.has("article")
    if size > WALL_BYTES or page.has(f"article, {FORM_FIELDS}"):
        return False
    is_redirect = size <= NOTICE_BYTES and page.has('head > meta[http-equiv="refresh" i][content*="url" i]')
    return is_redirect or (page.has(CAPTCHAS) and page.has(f"{SCRIPTS}, form, iframe"))


def _is_cookie_wall(page: Page, size: int) -> bool:
    if page.asks_for_consent:
        return size <= LABEL_BYTES and not _is_list_of_links(page) and not _has_running_text(page)
    if size > WALL_BYTES or page.has(f"article, li, {FORM_FIELDS}") or not page.has(CONTROLS):
        return False
    about_cookies = [line for line in page.own_lines if "cookie" in line.lower()]
    return 2 * size_of(*about_cookies) > size


def _waits_for_script(page: Page, size: int) -> bool:
    if size > WALL_BYTES or not page.has(SCRIPTS) or _is_list_of_links(page):
        return False
    placeholders = set(page.texts(PROGRESS))
    notices = [line for line in page.own_lines if line in placeholders and size_of(line) <= NOTICE_BYTES]
    if notices and size - size_of(*notices) <= LABEL_BYTES:
        return True
    mounted = page.texts(_mount_points(page))
    has_empty_mount = any(size_of(text) <= LABEL_BYTES for text in mounted)
    has_notice = any(page.texts("noscript"))
    asks_for_javascript = _asks_for_javascript(page.own_lines)
    if size > NOTICE_BYTES:
        return has_empty_mount and asks_for_javascript
    trailing_off = [line for line in page.own_lines if line.endswith(("...", "…")) and size_of(line) <= 2 * LABEL_BYTES]
    if asks_for_javascript or (trailing_off and (has_empty_mount or size - size_of(*trailing_off) <= LABEL_BYTES)):
        return True
    if not _has_running_text(page):
        return bool(mounted) or has_notice or (size <= LABEL_BYTES and not page.has("h1, h2, a[href], img"))
    is_mostly_script = size_of(*page.texts(SCRIPTS)) >= LARGE_SCRIPT_BYTES
    if size <= LABEL_BYTES:
        return has_empty_mount or has_notice or is_mostly_script
    return has_notice and (has_empty_mount or bool(mounted and size <= 2 * LABEL_BYTES))


def _asks_for_javascript(lines: list[str]) -> bool:
    return any("javascript" in line and ASKS.search(line) for line in map(str.lower, lines))


def _mount_points(page: Page) -> str:
    """Return a selector for the elements that scripts fill: those of well-known frameworks, and those they name."""
    named = SCRIPT_TARGET.findall(page.markup)[:MAX_SCRIPT_TARGETS]
    return ", ".join([MOUNT_POINTS, *(f'[id="{name}"]' for name in named)])


def _has_running_text(page: Page) -> bool:
    other_lines = set(lines_of(page.visible_text(skip=[RUNNING_TEXT])))
    return any(line not in other_lines for line in page.own_lines)


def _is_list_of_links(page: Page) -> bool:
    """Return whether the page's content is links, as in an index. These are not among its own lines."""
    return size_of(*page.own_links) > NOTICE_BYTES
