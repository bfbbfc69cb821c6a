"""Build small office files, books and Outlook messages. Paragraphs are separated by line ends."""

import struct
import zlib
from html import escape

from tests.samples import archive

OFFICE = "http://schemas.openxmlformats.org"
RELATIONSHIP = f"{OFFICE}/officeDocument/2006/relationships"
DRAWING = f'xmlns:a="{OFFICE}/drawingml/2006/main" xmlns:r="{RELATIONSHIP}"'
SLIDES = f'xmlns:p="{OFFICE}/presentationml/2006/main" {DRAWING}'
SHEETS = f'xmlns="{OFFICE}/spreadsheetml/2006/main" xmlns:r="{RELATIONSHIP}"'
OPEN_NAMESPACES = {"office": "office", "text": "text", "table": "table", "draw": "drawing", "svg": "svg-compatible"}
OPEN_DOCUMENT = 'xmlns:xlink="http://www.w3.org/1999/xlink" ' + " ".join(
    f'xmlns:{prefix}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for prefix, name in OPEN_NAMESPACES.items()
)
EMU_PER_CM = 360_000
SECTOR = 512
END_OF_CHAIN, NO_ENTRY = 0xFFFFFFFE, 0xFFFFFFFF


def each(template, text):
    return "".join(template.format(escape(paragraph)) for paragraph in text.split("\n"))


def relationships(*targets):
    """Return a list of (type, target) pairs, with the ids r0, r1 and so on."""
    entries = "".join(
        f'<Relationship Id="r{index}" Type="{RELATIONSHIP}/{kind}" Target="{target}"/>'
        for index, (kind, target) in enumerate(targets)
    )
    return f'<Relationships xmlns="{OFFICE}/package/2006/relationships">{entries}</Relationships>'


def png(width=800, height=1000):
    def chunk(name, content):
        return struct.pack(">I", len(content)) + name + content + struct.pack(">I", zlib.crc32(name + content))

    header = struct.pack(">IIBBBBB", width, height, 8, 0, 0, 0, 0)
    pixels = zlib.compress(bytes((width + 1) * height))
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", pixels) + chunk(b"IEND", b"")


def docx_with_picture(text, *, cm, header=""):
    """Return a Word document of the text above a square picture with sides of `cm`."""
    namespaces = f'xmlns:w="{OFFICE}/wordprocessingml/2006/main" xmlns:wp="urn:drawing" {DRAWING}'
    paragraph = "<w:p><w:r><w:t>{}</w:t></w:r></w:p>"
    side = cm * EMU_PER_CM
    picture = f'<w:p><wp:inline><wp:extent cx="{side}" cy="{side}"/><a:blip r:embed="r0"/></wp:inline></w:p>'
    return archive(
        {
            "word/document.xml": f"<w:document {namespaces}>{each(paragraph, text)}{picture}</w:document>",
            "word/header1.xml": f"<w:hdr {namespaces}>{each(paragraph, header)}</w:hdr>",
            "word/_rels/document.xml.rels": relationships(("image", "media/1.png")),
            "word/media/1.png": png(),
        }
    )


def pptx(text, *, cm=None, parts=None):
    """Return a presentation with a slide for each paragraph. The slides' names are in reverse order."""
    paragraphs = text.split("\n")
    names = [f"slide{number}.xml" for number in range(len(paragraphs), 0, -1)]
    ids = "".join(f'<p:sldId id="{256 + index}" r:id="r{index}"/>' for index in range(len(names)))
    files = {
        "_rels/.rels": relationships(("officeDocument", "ppt/presentation.xml")),
        "ppt/presentation.xml": f"<p:presentation {SLIDES}><p:sldIdLst>{ids}</p:sldIdLst></p:presentation>",
        "ppt/_rels/presentation.xml.rels": relationships(*(("slide", f"slides/{name}") for name in names)),
    }
    for name, paragraph in zip(names, paragraphs, strict=True):
        shapes = each("<p:sp><p:txBody><a:p><a:r><a:t>{}</a:t></a:r></a:p></p:txBody></p:sp>", paragraph)
        if cm:
            shapes += (
                '<p:pic><p:nvPicPr><p:cNvPr id="9" name="Picture 9" descr="scan.png"/></p:nvPicPr>'
                '<p:blipFill><a:blip r:embed="r0"/></p:blipFill>'
                f'<p:spPr><a:xfrm><a:ext cx="{cm * EMU_PER_CM}" cy="{cm * EMU_PER_CM}"/></a:xfrm></p:spPr></p:pic>'
            )
            files[f"ppt/slides/_rels/{name}.rels"] = relationships(("image", "../media/1.png"))
            files["ppt/media/1.png"] = png()
        files[f"ppt/slides/{name}"] = f"<p:sld {SLIDES}><p:cSld><p:spTree>{shapes}</p:spTree></p:cSld></p:sld>"
    return archive(files | (parts or {}))


def xlsx(text="", *, rows=""):
    """Return a workbook with a row for each paragraph, and then the markup `rows`."""
    rows = (each('<row><c t="inlineStr"><is><t>{}</t></is></c></row>', text) if text else "") + rows
    sheets = '<sheet name="Sheet1" sheetId="1" r:id="r0"/><sheet name="Sheet2" sheetId="2" r:id="r1"/>'
    return archive(
        {
            "_rels/.rels": relationships(("officeDocument", "xl/workbook.xml")),
            "xl/workbook.xml": f"<workbook {SHEETS}><sheets>{sheets}</sheets></workbook>",
            "xl/_rels/workbook.xml.rels": relationships(*(("worksheet", f"worksheets/{n}.xml") for n in (1, 2))),
            "xl/worksheets/1.xml": f"<worksheet {SHEETS}><sheetData>{rows}</sheetData></worksheet>",
            "xl/worksheets/2.xml": f"<worksheet {SHEETS}><sheetData/></worksheet>",
        }
    )


def open_document(kind, body, parts=None):
    content = f"<office:body><office:{kind}>{body}</office:{kind}></office:body>"
    files = {
        "mimetype": f"application/vnd.oasis.opendocument.{kind}",
        "content.xml": f"<office:document-content {OPEN_DOCUMENT}>{content}</office:document-content>",
    }
    return archive(files | (parts or {}))


def odt(text, *, cm=None):
    body = each("<text:p>{}</text:p>", text)
    if not cm:
        return open_document("text", body)
    body += (
        f'<text:p><draw:frame svg:width="{cm}cm" svg:height="{cm}0mm"><draw:image xlink:href="Pictures/1.png"/>'
        "<svg:title>scan.png</svg:title></draw:frame></text:p>"
    )
    return open_document("text", body, {"Pictures/1.png": png()})


def odp(text):
    page = "<draw:page><draw:frame><draw:text-box><text:p>{}</text:p></draw:text-box></draw:frame></draw:page>"
    return open_document("presentation", each(page, text))


def ods(text):
    row = "<table:table-row><table:table-cell><text:p>{}</text:p></table:table-cell></table:table-row>"
    return open_document("spreadsheet", f'<table:table table:name="Sheet1">{each(row, text)}</table:table>')


def epub(text, *, parts=None):
    """Return a book with a chapter for each paragraph. The chapters' names are in reverse order."""
    paragraphs = text.split("\n")
    numbers = range(len(paragraphs), 0, -1)
    items = "".join(f'<item id="c{n}" href="{n}.xhtml" media-type="application/xhtml+xml"/>' for n in numbers)
    spine = "".join(f'<itemref idref="c{n}"/>' for n in numbers)
    files = {
        "mimetype": "application/epub+zip",
        "META-INF/container.xml": '<container xmlns="urn:oasis:names:tc:opendocument:xmlns:container"><rootfiles>'
        '<rootfile full-path="book/package.opf" media-type="application/oebps-package+xml"/></rootfiles></container>',
        "book/package.opf": '<package xmlns="http://www.idpf.org/2007/opf"><metadata>'
        '<dc:title xmlns:dc="http://purl.org/dc/elements/1.1/">Untitled</dc:title></metadata>'
        f"<manifest>{items}</manifest><spine>{spine}</spine></package>",
    }
    page = (
        '<!DOCTYPE html><html xmlns="http://www.w3.org/1999/xhtml"><head><title/></head><body><p>{}</p></body></html>'
    )
    for number, paragraph in zip(numbers, paragraphs, strict=True):
        files[f"book/{number}.xhtml"] = each(page, paragraph)
    return archive(files | (parts or {}))


def rtf(text):
    body = "".join(character if character.isascii() else rf"\u{ord(character)}?" for character in text)
    return (r"{\rtf1\ansi{\fonttbl{\f0 Arial;}}{\info{\title Untitled}}" + body.replace("\n", r"\par ") + "}").encode()


def compound_file(tree):
    """Return Office's old container. `tree` maps names to the bytes of streams, or to the trees of folders."""
    small, small_table = bytearray(), []
    sectors, table = bytearray(), []

    def store(content, area, chains, size):
        first, count = len(chains), -(-len(content) // size)
        if not count:
            return END_OF_CHAIN
        area.extend(content.ljust(count * size, b"\0"))
        chains += [*range(first + 1, first + count), END_OF_CHAIN]
        return first

    def add_children(folder):
        """Add the entries as a chain of right siblings, and return the number of the first."""
        following = NO_ENTRY
        for name in sorted(folder, key=lambda name: (len(name), name.upper()), reverse=True):
            value = folder[name]
            if isinstance(value, dict):
                entry = (name, 1, following, add_children(value), 0, 0)
            else:
                place = (small, small_table, 64) if len(value) < 4096 else (sectors, table, SECTOR)
                entry = (name, 2, following, NO_ENTRY, store(value, *place), len(value))
            following = len(entries)
            entries.append(entry)
        return following

    def numbers(values, count):
        return struct.pack(f"<{count}I", *values, *[NO_ENTRY] * (count - len(values)))

    entries = [None]
    first_child = add_children(tree)
    entries[0] = ("Root Entry", 5, NO_ENTRY, first_child, store(small, sectors, table, SECTOR), len(small))
    directory = b"".join(
        struct.pack("<64sHBB3I36xIQ", name.encode("utf-16-le"), 2 * len(name) + 2, kind, 1, NO_ENTRY, *links)
        for name, kind, *links in entries
    )
    directory_at = store(directory, sectors, table, SECTOR)
    small_table_sectors = -(-len(small_table) // 128)
    small_table_at = store(numbers(small_table, 128 * small_table_sectors), sectors, table, SECTOR)
    table_sectors = range(len(table), len(table) + len(table) // 127 + 1)
    table += [0xFFFFFFFD] * len(table_sectors)
    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack("<16x5H10x", 0x3E, 3, 0xFFFE, 9, 6)
    header += numbers([len(table_sectors), directory_at, 0, 4096, small_table_at, small_table_sectors], 6)
    header += numbers([END_OF_CHAIN, 0, *table_sectors], 111)
    return header + sectors + numbers(table, 128 * len(table_sectors))


def doc(text, *, boxed="", version=0xC1, flags=0):
    """Return a Word 97 document. The body is stored in UTF-16, and the text box in Windows-1252."""
    body = (text.replace("\n", "\r") + "\r").encode("utf-16-le")
    box = (boxed + "\r").encode("cp1252") if boxed else b""
    length = len(body) // 2
    header = bytearray(1024)
    pieces = struct.pack("<3I2xI4xI2x", 0, length, length + len(box), 1024, 2 * (1024 + len(body)) | 1 << 30)
    table = struct.pack("<BI", 2, len(pieces)) + pieces
    struct.pack_into("<HH6xH", header, 0, 0xA5EC, version, flags)
    struct.pack_into("<I20xI", header, 0x4C, length, len(box))
    struct.pack_into("<II", header, 0x1A2, 0, len(table))
    for offset, count in ((0x20, 14), (0x3E, 22), (0x98, 93)):
        struct.pack_into("<H", header, offset, count)
    return compound_file({"WordDocument": bytes(header) + body + box, "0Table": table})


def ppt(text):
    """Return a PowerPoint 97 presentation, whose text is in the outline of its one slide."""

    def record(kind, *contents, version=0):
        content = b"".join(contents)
        return struct.pack("<HHI", version, kind, len(content)) + content

    outline = record(
        0x0FF0,
        record(0x03F3, struct.pack("<5I", 2, 0, 1, 256, 0)),
        record(0x0F9F, struct.pack("<I", 1)),
        record(0x0FA0, text.replace("\n", "\r").encode("utf-16-le")),
        version=15,
    )
    document, slide = record(0x03E8, outline, version=15), record(0x03EE, version=15)
    places = record(0x1772, struct.pack("<3I", 2 << 20 | 1, 0, len(document)))
    edit = record(0x0FF5, struct.pack("<IHBB4I2H", 256, 0, 0, 3, 0, len(document + slide), 1, 3, 1, 0))
    user = record(0x0FF6, struct.pack("<3I2H2BH", 20, 0xE391C05F, len(document + slide + places), 0, 0x3F4, 3, 0, 0))
    return compound_file({"PowerPoint Document": document + slide + places + edit, "Current User": user})


def xls(text, *, encrypted=False):
    """Return an Excel 97 workbook with a row for each paragraph."""

    def record(kind, content=b""):
        return struct.pack("<HH", kind, len(content)) + content

    def book(sheet_at):
        password = record(0x2F, bytes(6)) if encrypted else b""
        sheet = record(0x85, struct.pack("<IHBB", sheet_at, 0, 1, 0) + b"S")
        return record(0x809, struct.pack("<HH12x", 0x600, 5)) + password + sheet + record(0x0A)

    cells = b"".join(
        record(0x204, struct.pack("<4HB", row, 0, 0, len(paragraph), 1) + paragraph.encode("utf-16-le"))
        for row, paragraph in enumerate(text.split("\n"))
    )
    sheet = record(0x809, struct.pack("<HH12x", 0x600, 0x10)) + cells + record(0x0A)
    return compound_file({"Workbook": book(len(book(0))) + sheet})


def outlook_tree(properties, attachments=(), header_bytes=32):
    """Return the streams of a message or attachment. `properties` maps tags, with their types, to values."""
    tree = {}
    fixed = bytes(header_bytes)
    for tag, value in properties.items():
        if isinstance(value, int):
            fixed += struct.pack("<IIQ", tag, 6, value)
        else:
            tree[f"__substg1.0_{tag:08X}"] = value.encode("utf-16-le") if isinstance(value, str) else value
    for index, attachment in enumerate(attachments):
        tree[f"__attach_version1.0_#{index:08X}"] = outlook_tree(attachment, header_bytes=8)
    return tree | {"__properties_version1.0": fixed}


def msg(text="", *, subject="", properties=None, attachments=()):
    basics = {0x001A001F: "IPM.Note", 0x0037001F: subject, 0x1000001F: text.replace("\n", "\r\n")}
    return compound_file(outlook_tree(basics | (properties or {}), attachments))


BUILDERS = {build.__name__: build for build in (pptx, xlsx, odt, odp, ods, epub, rtf, doc, ppt, xls, msg)}
