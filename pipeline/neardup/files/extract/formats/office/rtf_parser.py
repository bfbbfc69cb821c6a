"""Parse Rich Text Format into its text and pictures, or into the web page that Outlook has wrapped in it."""

import re
from copy import copy
from dataclasses import dataclass, field

from neardup.files.encoding.decoding import decode_labelled, is_plain_utf8
from neardup.files.extract.formats.office.code_pages import charset_of
from neardup.files.extract.formats.office.kinds import RTF
from neardup.files.extract.limits import check_size

TOKEN = re.compile(
    rb"\\(?P<word>[a-zA-Z]+)(?P<number>-?\d{1,10})? ?|(?P<hex>(?:\\'[0-9a-fA-F]{2})++)|\\(?P<symbol>.)"
    rb"|(?P<brace>[{}])|(?P<plain>[^\\{}]+)",
    re.DOTALL,
)
# What follows the last brace is padding, unless a stray brace closed the document early.
MORE_MARKUP = re.compile(rb"\s*[{\\]")
MAX_DEPTH = 10_000
TWIPS_PER_CM = 567


def _words(names: str) -> set[bytes]:
    return set(names.encode().split())


# Groups without text of the document. Newer ones are marked by \* instead.
SKIPPED_GROUPS = _words(
    "colortbl stylesheet info filetbl revtbl listtable listoverridetable listtext pntext pntxta pntxtb fldinst xe tc "
    "annotation nonshppict shprslt nesttableprops nonesttables objdata sn ftnsep ftnsepc aftnsep aftnsepc NeXTGraphic"
)
MARGIN_GROUPS = _words("header headerl headerr headerf footer footerl footerr footerf")
# Groups that are read even though they are marked by \*.
READ_GROUPS = _words("shpinst shppict footnote do dptxbxtext moMath fldrslt")
CHARACTERS = {
    **dict.fromkeys(_words("par line sect page column cell nestcell row"), "\n"),
    **dict.fromkeys(_words("emspace enspace qmspace"), " "),
    b"tab": "\t",
    b"emdash": "\u2014",
    b"endash": "\u2013",
    b"bullet": "\u2022",
    b"zwj": "\u200d",
    b"lquote": "\u2018",
    b"rquote": "\u2019",
    b"ldblquote": "\u201c",
    b"rdblquote": "\u201d",
    b"zwnj": "\u200c",
    b"\n": "\n",
    b"\r": "\n",
    b"~": "\u00a0",
    b"_": "-",
}
DOCUMENT_CODE_PAGES = {b"mac": 10000, b"pc": 437, b"pca": 850}
# The code page of each \fcharset. A font with another, such as 0, has the document's.
FONT_CODE_PAGES = {
    77: 10000,
    128: 932,
    129: 949,
    130: 1361,
    134: 936,
    136: 950,
    161: 1253,
    162: 1254,
    163: 1258,
    177: 1255,
    178: 1256,
    186: 1257,
    204: 1251,
    222: 874,
    238: 1250,
    254: 437,
    255: 850,
}


@dataclass(slots=True)
class RawPicture:
    content: bytearray = field(default_factory=bytearray)
    settings: dict[bytes, int] = field(default_factory=dict)

    def shown_cm(self) -> tuple[float, float] | None:
        width = self.settings.get(b"picwgoal", 0) * self.settings.get(b"picscalex", 100) / 100 / TWIPS_PER_CM
        height = self.settings.get(b"pichgoal", 0) * self.settings.get(b"picscaley", 100) / 100 / TWIPS_PER_CM
        return (width, height) if width and height else None


@dataclass(slots=True)
class _Group:
    """The state that a pair of braces scopes."""

    story: list[str] | None
    """Where text goes, if anywhere."""
    picture: RawPicture | None = None
    in_font_table: bool = False
    in_margin: bool = False
    is_skipped: bool = False
    is_deleted: bool = False
    is_not_html: bool = False
    font: int | None = None
    fallback_length: int = 1
    """How many characters follow each Unicode character, for readers that know no Unicode."""


class RtfParser:
    """Parses on creation. If `wants_html` and the RTF wraps a web page, then `is_html` and the text is its markup."""

    def __init__(self, content: bytes, max_bytes: int, *, wants_html: bool = False) -> None:
        self.is_html = wants_html and rb"\fromhtml1" in content[:200]
        self.pictures: list[RawPicture] = []
        self._max_bytes = max_bytes
        self._size = 0
        self._body: list[str] = []
        self._notes: list[str] = []
        self._margins: list[str] = []
        # Text boxes follow the paragraph that anchors them, so as not to cut its sentence in two.
        self._boxes: list[str] = []
        self._group = _Group(self._body)
        self._outer_groups: list[_Group] = []
        self._code_page = 1252
        self._font_code_pages: dict[int | None, int] = {}
        self._default_font: int | None = None
        self._is_starred = False
        self._fallback_left = 0
        # A character may be split over several tokens, so bytes wait here to be decoded together.
        self._undecoded = bytearray()
        # Programs that fill in templates write UTF-8 as it is, whatever code page the file declares.
        self._is_utf8 = not content.isascii() and is_plain_utf8(content.rstrip(b"\0"))
        self._parse(content)

    def text(self) -> str:
        return _joined([*self._body, "\n", *self._boxes, *self._notes])

    def letterhead(self) -> str:
        return _joined(self._margins)

    def _parse(self, content: bytes) -> None:
        position = 0
        while token := TOKEN.match(content, position):
            position = token.end()
            if token["plain"]:
                self._plain(token["plain"].translate(None, b"\r\n\0"))
            elif token["hex"]:
                self._bytes(bytes.fromhex(token["hex"].replace(b"\\'", b"").decode()))
            elif token["symbol"] in (b"\\", b"{", b"}"):
                self._bytes(token["symbol"])
            elif token["word"] == b"bin":
                position += max(int(token["number"] or 0), 0)
                if self._group.picture and not self._group.is_skipped:
                    self._group.picture.content += content[token.end() : position].hex().encode()
            else:
                self._decode()
                if token["brace"]:
                    self._brace(token["brace"])
                    if not self._outer_groups and not MORE_MARKUP.match(content, position):
                        return
                elif not self._group.is_skipped:
                    self._control(token["word"] or token["symbol"], int(token["number"]) if token["number"] else None)
        self._decode()
        # Some programs forget the last brace, but they still end with one.
        is_closed = len(self._outer_groups) <= 1 and content.rstrip(b"\0 \r\n").endswith(b"}")
        if self._outer_groups and not is_closed:
            raise RTF.damaged()

    def _brace(self, brace: bytes) -> None:
        self._fallback_left = 0
        self._is_starred = False
        if brace == b"{":
            if len(self._outer_groups) >= MAX_DEPTH:
                raise RTF.damaged("is nested too deeply")
            self._outer_groups.append(self._group)
            self._group = copy(self._group)
        elif self._outer_groups:
            self._group = self._outer_groups.pop()

    def _control(self, word: bytes, number: int | None) -> None:
        group = self._group
        is_starred, self._is_starred = self._is_starred, word == b"*"
        if self.is_html and word == b"htmltag":
            group.is_not_html = False
        elif word in SKIPPED_GROUPS or (is_starred and word not in READ_GROUPS):
            group.is_skipped = True
        elif word == b"u" and number is not None:
            self._write(chr(number % 0x10000 if number < 0x10000 else min(number, 0x10FFFF)))
            self._fallback_left = group.fallback_length
        elif word in CHARACTERS:
            self._fallback_left = 0
            self._write(CHARACTERS[word])
            if word == b"par" and group.story is self._body and self._boxes:
                self._body += [*self._boxes, "\n"]
                self._boxes.clear()
        elif not self._choose_story(word):
            self._set(word, number)

    def _choose_story(self, word: bytes) -> bool:
        """Direct the group's text elsewhere if the word says so, and return whether it does."""
        group = self._group
        if word in MARGIN_GROUPS:
            group.story, group.in_margin = self._margins, True
        elif word == b"footnote":
            group.story = self._notes
        elif word in (b"shptxt", b"dptxbxtext"):
            group.story = self._margins if group.in_margin else self._boxes
        elif word in (b"fonttbl", b"shpinst", b"pict"):
            group.story = None
            group.in_font_table = word == b"fonttbl"
            if word == b"pict" and not group.in_margin:
                group.picture = RawPicture()
                self.pictures.append(group.picture)
        else:
            return False
        self._write("\n")
        return True

    def _set(self, word: bytes, number: int | None) -> None:
        group = self._group
        if word == b"f":
            group.font = number
        elif word == b"plain":
            group.font, group.is_deleted = None, False
        elif word == b"deleted":
            group.is_deleted = number != 0
        elif word == b"htmlrtf":
            group.is_not_html = self.is_html and number != 0
        elif word in DOCUMENT_CODE_PAGES:
            self._code_page = DOCUMENT_CODE_PAGES[word]
        elif number is None:
            return
        elif word == b"uc":
            group.fallback_length = max(number, 0)
        elif word == b"deff":
            self._default_font = number
        elif word == b"ansicpg":
            self._code_page = number
        elif group.in_font_table and word in (b"fcharset", b"cpg"):
            self._font_code_pages[group.font] = number if word == b"cpg" else FONT_CODE_PAGES.get(number, 0)
        elif group.picture:
            group.picture.settings[word] = number

    def _plain(self, content: bytes) -> None:
        if self._group.picture and not self._group.is_skipped:
            self._group.picture.content += content
        elif self._is_utf8 and not content.isascii() and not self._group.is_skipped:
            self._decode()
            self._write(content.decode(errors="replace")[self._fallback_left :])
            self._fallback_left = 0
        else:
            self._bytes(content)

    def _bytes(self, content: bytes) -> None:
        dropped = min(self._fallback_left, len(content))
        self._fallback_left -= dropped
        if self._group.story is not None and not self._group.is_skipped:
            self._undecoded += content[dropped:]

    def _decode(self) -> None:
        if not self._undecoded:
            return
        content = bytes(self._undecoded)
        self._undecoded.clear()
        font = self._default_font if self._group.font is None else self._group.font
        charset = charset_of(self._font_code_pages.get(font) or self._code_page)
        try:
            text = content.decode("ascii" if content.isascii() else charset or "cp1252")
        except (UnicodeDecodeError, LookupError):
            text = decode_labelled(content, charset)
        self._write(text)

    def _write(self, text: str) -> None:
        group = self._group
        if group.story is None or group.is_deleted or group.is_not_html:
            return
        if not self.is_html and not text.isspace():
            self._size += len(text.strip())
            check_size(self._size, self._max_bytes)
        group.story.append(text)


def _joined(pieces: list[str]) -> str:
    # RTF writes a character beyond U+FFFF as its two halves in UTF-16.
    text = "".join(pieces).encode("utf-16-le", "surrogatepass").decode("utf-16-le", "replace")
    return "\n".join(stripped for line in text.split("\n") if (stripped := line.strip()))
