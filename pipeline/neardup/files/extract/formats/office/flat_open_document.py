"""Read an OpenDocument file that is one piece of XML. It is packed as the usual ZIP archive and read as one.

Read as plain XML, such files would all match, because they list the same settings of the program that wrote them.
"""

import base64
import io
import re
import zipfile

from neardup.files.extract.document_format import BinaryFormat, ExtractOptions
from neardup.files.extract.formats.office import open_document, zipped
from neardup.files.extract.formats.office.kinds import OFFICE

ROOT = re.compile(
    rb"(?:\xef\xbb\xbf)?(?:<\?xml[^>]*>)?\s*<office:document\s[^>]*"
    rb"office:mimetype=[\"'](application/vnd\.oasis\.opendocument\.(?:text|presentation|spreadsheet))"
)
ROOT_BYTES = 1 << 14
BODY_START = b"<office:body"
PICTURE = re.compile(rb"<draw:image\b[^<>]*>\s*<office:binary-data>([^<]*)</office:binary-data>")


def _has_magic(content: bytes, is_claimed: bool) -> bool:
    return ROOT.match(content, 0, ROOT_BYTES) is not None


def _read(content: bytes, options: ExtractOptions) -> str:
    root = ROOT.match(content, 0, ROOT_BYTES)
    head, body_start, body = content.partition(BODY_START)
    if not root or not body:
        raise OFFICE.damaged()
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:

        def move_out(picture: re.Match[bytes]) -> bytes:
            name = f"Pictures/{picture.start()}"
            try:
                archive.writestr(name, base64.b64decode(picture[1]))
            except ValueError:
                raise OFFICE.damaged() from None
            return f'<draw:image href="{name}">'.encode()

        root_tag = content[: content.find(b">", root.end()) + 1]
        archive.writestr("mimetype", root[1])
        archive.writestr(open_document.MARGINS, head + b"</office:document>")
        archive.writestr(open_document.BODY, root_tag + body_start + PICTURE.sub(move_out, body))
    return zipped.FORMAT.read(packed.getvalue(), options)


FORMAT = BinaryFormat(
    suffixes=(".fodt", ".fodp", ".fods"),
    media_types=(),
    has_magic=_has_magic,
    read=_read,
    no_text=zipped.FORMAT.no_text,
)
