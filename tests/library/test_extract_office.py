"""Slides, workbooks, OpenDocument, RTF, EPUB and the old Office formats."""

import asyncio
import base64
import random
import socket
from contextlib import suppress

import pytest

from neardup.errors import InputError
from neardup.files.extract import extract_text, plain_text
from neardup.files.extract.document_format import ExtractOptions
from neardup.files.extract.formats.office import zipped
from neardup.files.extractor import Extractor
from tests import office_samples as office
from tests import samples
from tests.office_samples import BUILDERS
from tests.samples import ARTICLE

TEXT = ARTICLE + "\nПривет, 日本語: *no* <b>marks</b> & [no](links) | 1_2"
WITH_PICTURE = [office.docx_with_picture, office.pptx, office.odt]


def refusal(content, **options):
    with pytest.raises(InputError) as raised:
        extract_text(content, **options)
    return raised.value


@pytest.mark.parametrize("kind", BUILDERS)
def test_every_format_gives_the_plain_text_whatever_it_is_called(kind):
    content = BUILDERS[kind](TEXT)
    for name in (None, f"a.{kind}", "wrong.txt", "wrong.doc", "wrong.pdf"):
        assert extract_text(content, name=name) == TEXT
        assert plain_text(content, name=name) is None


def test_every_format_is_read_in_a_child_process():
    async def read_all():
        extractor = Extractor(max_bytes=1 << 20, seconds=120, memory_bytes=1 << 30, processes=1)
        try:
            return [(await extractor.extract(build(TEXT))).text for build in BUILDERS.values()]
        finally:
            await extractor.close()

    assert asyncio.run(read_all()) == [TEXT] * len(BUILDERS)


@pytest.mark.parametrize("kind", BUILDERS)
def test_empty_long_and_cut_files_are_refused(kind):
    content = BUILDERS[kind](TEXT)
    assert refusal(BUILDERS[kind](" ")).code == "no_text"
    assert refusal(content, max_bytes=len(TEXT.encode()) - 1).code == "too_large"
    assert refusal(content[: len(content) // 2]).code == "damaged_file"


@pytest.mark.parametrize("kind", BUILDERS)
def test_corrupted_files_give_text_or_an_input_error(kind):
    generator = random.Random(3)
    whole = BUILDERS[kind](ARTICLE)
    for _ in range(30):
        content = bytearray(whole)
        content[generator.randrange(8, len(content))] = generator.randrange(256)
        with suppress(InputError):
            assert extract_text(bytes(content)).strip()


@pytest.mark.parametrize("kind", ["pptx", "xlsx", "odt", "odp", "ods", "epub"])
def test_unpacking_is_bounded(kind):
    error = refusal(BUILDERS[kind](" " * (2 << 20)), max_bytes=1000)
    assert (error.code, "unpacks" in error.detail) == ("too_large", True)


def test_nothing_is_fetched_or_sent(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}"
        monkeypatch.setenv("FIRECRAWL_API_URL", address)
        chapter = f'<!DOCTYPE html SYSTEM "{address}/d"><html><body><img src="{address}/p.png"/>word</body></html>'
        linked = f'<text:p>word<draw:frame><draw:image xlink:href="{address}/p.png"/></draw:frame></text:p>'
        files = [office.epub("x", parts={"book/1.xhtml": chapter}), office.open_document("text", linked)]
        for content in (*files, *(build("word") for build in BUILDERS.values())):
            assert extract_text(content, ocr=True) == "word"
        for build in (office.doc, office.ppt):
            assert refusal(build(" "), ocr=True).code == "no_text"
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def encrypted_in_book(part):
    listing = f'<encryption><CipherReference URI="{part}"/></encryption>'
    return office.epub("word", parts={"META-INF/encryption.xml": listing})


@pytest.mark.parametrize(
    ("content", "code", "cause"),
    [
        (office.compound_file({"EncryptedPackage": b"x"}), "encrypted_file", "password"),
        (office.doc("word", flags=0x100), "encrypted_file", "Word"),
        (office.xls("word", encrypted=True), "encrypted_file", "Excel"),
        (office.open_document("text", "", {"META-INF/manifest.xml": "<encryption-data/>"}), "encrypted_file", "Open"),
        (encrypted_in_book("book/1.xhtml"), "encrypted_file", "DRM"),
        (office.pptx("one\ntwo", parts={"ppt/slides/slide1.xml": "<p:sld"}), "damaged_file", "PowerPoint"),
        (office.xlsx("word", rows="<row>"), "damaged_file", "Excel"),
        (office.open_document("text", "", {"content.xml": "<!DOCTYPE a []><a/>"}), "damaged_file", "document type"),
        (rb"{\rtf1 " + b"{" * 20_000, "damaged_file", "nested"),
        (office.xlsx(rows='<row r="900000"><c r="XFD900000"><v>1</v></c></row>'), "too_large", "cells"),
        (office.doc("word", version=104), "unsupported_file", "Word 97"),
        (office.compound_file({"VisioDocument": b"x"}), "unsupported_file", "PDF"),
        (office.open_document("graphics", ""), "unsupported_file", "PDF"),
        (samples.archive({"a.docx": samples.docx("word")}), "unsupported_file", "as records"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_its_cause(content, code, cause):
    error = refusal(content)
    assert error.code == code
    assert cause in error.detail


@pytest.mark.parametrize("build", WITH_PICTURE)
def test_a_title_above_a_picture_is_a_scrap(build):
    error = refusal(build("Harbour Council", cm=15))
    assert error.code == "no_text"
    assert '"Harbour Council"' in error.detail
    assert "ocr" in error.detail


@pytest.mark.parametrize("build", WITH_PICTURE)
def test_a_note_with_a_logo_and_an_article_with_a_photo_are_not_scraps(build):
    assert extract_text(build("Back at noon.", cm=3)) == "Back at noon."
    assert extract_text(build(ARTICLE, cm=15)) == ARTICLE


def test_a_letterhead_above_a_picture_is_a_scrap_however_long():
    assert refusal(office.docx_with_picture("", cm=3, header=ARTICLE)).code == "no_text"


def test_a_picture_that_fills_the_page_makes_a_longer_text_a_scrap():
    address = ARTICLE[:350]
    assert extract_text(office.docx_with_picture(address, cm=8)) == address
    assert refusal(office.docx_with_picture(address, cm=18)).code == "no_text"


def test_a_title_above_a_picture_in_rtf_is_a_scrap():
    def document(twips):
        picture = rf"{{\*\shppict{{\pict\pngblip\picwgoal{twips}\pichgoal{twips} {office.png().hex()}}}}}"
        return rf"{{\rtf1 Title\par{picture}}}".encode()

    assert refusal(document(8000)).code == "no_text"
    assert extract_text(document(800)) == "Title"


@pytest.mark.parametrize("build", WITH_PICTURE)
def test_ocr_reads_the_pictures_beside_a_scrap(build):
    def read(recognise):
        options = ExtractOptions(None, "main", 1 << 20, attachments=False, ocr=True, read_enclosed=recognise)
        return zipped.FORMAT.read(build("Title", cm=15), options)

    def illegible(*arguments):
        raise InputError("no_text", "Nothing is legible.")

    assert read(lambda content, *_: {office.png(): "Scanned words"}[content]) == "Title\nScanned words"
    with pytest.raises(InputError, match="OCR found nothing"):
        read(illegible)


def test_a_slide_has_its_diagram_chart_and_notes_but_no_footer():
    def shape(text, placeholder):
        body = f"<p:txBody><a:p><a:t>{text}</a:t></a:p></p:txBody>"
        return f'<p:sp><p:nvPr><p:ph type="{placeholder}"/></p:nvPr>{body}</p:sp>'

    related = [("notesSlide", "../notes.xml"), ("chart", "/ppt/chart.xml"), ("diagramData", "../diagram.xml")]
    parts = {
        "ppt/slides/_rels/slide2.xml.rels": office.relationships(*related),
        "ppt/notes.xml": f"<p:notes {office.SLIDES}>{shape(1, 'sldNum')}{shape('note', 'body')}</p:notes>",
        "ppt/chart.xml": "<chart><f>Sheet1!A1</f><v>Sales</v><v>12</v></chart>",
        "ppt/diagram.xml": f"<model {office.DRAWING}><t><a:p><a:t>step</a:t></a:p></t></model>",
    }
    assert extract_text(office.pptx("one\ntwo", parts=parts)) == "one\nstep\nSales\n12\nnote\ntwo"


def test_a_workbook_gives_the_values_of_all_rows():
    rows = '<row hidden="1"><c><v>3</v></c><c/><c><f>A1/10</f><v>0.30000000000000004</v></c><c t="b"><v>1</v></c></row>'
    assert extract_text(office.xlsx("name", rows=rows)) == "name\n3\t0.3\tTRUE"


def test_a_spreadsheet_repeats_filled_cells_only():
    def sheet(times):
        cell = '<table:table-cell office:value="0.5" table:number-columns-repeated="2"><text:p>50%</text:p>'
        cells = f'{cell}</table:table-cell><table:table-cell table:number-columns-repeated="16000"/>'
        rows = f'<table:table-row table:number-rows-repeated="{times}">{cells}</table:table-row>'
        return office.open_document("spreadsheet", rows + '<table:table-row table:number-rows-repeated="999999"/>')

    assert extract_text(sheet(2)) == "0.5\t0.5\n0.5\t0.5"
    assert refusal(sheet(10**12)).code == "too_large"


def test_odt_has_notes_and_text_boxes_but_no_comments_or_removals():
    box = "<draw:frame><draw:text-box><text:p>boxed</text:p></draw:text-box><svg:title>Box 1</svg:title></draw:frame>"
    body = (
        "<text:tracked-changes><text:p>removed</text:p></text:tracked-changes>"
        f"<text:h>an{box}chor<office:annotation><text:p>comment</text:p></office:annotation><text:s/>"
        '<text:a xlink:href="https://example.com">link</text:a><text:note><text:note-citation>1</text:note-citation>'
        "<text:note-body><text:p>note</text:p></text:note-body></text:note></text:h><text:p>a<text:tab/>b</text:p>"
    )
    assert extract_text(office.open_document("text", body)) == "anchor link\nboxed\na\tb\nnote"


def test_ppt_has_no_slide_numbers():
    assert extract_text(office.ppt("2 * 3\n*")) == "2 * 3"


def test_doc_has_its_text_boxes():
    content = office.doc("body", boxed="café \x13HYPERLINK https://example.com\x14link\x15")
    assert extract_text(content) == "body\ncafé link"


def test_a_book_may_have_faulty_markup_a_code_page_and_encrypted_fonts():
    chapter = '<?xml version="1.0" encoding="windows-1251"?><html><body><div>Привет<br>мир &amp; & co</div>'
    content = office.epub("x\nlast", parts={"book/2.xhtml": chapter.encode("cp1251")})
    assert extract_text(content) == "Привет\nмир & & co\nlast"
    assert extract_text(encrypted_in_book("book/font.otf")) == "word"


@pytest.mark.parametrize(
    ("markup", "text"),
    [
        (r"\ansicpg1251 \'cf\'f0\'e8", "При"),
        (r"\ansicpg1252 caf\'e9 Привет {\b 日本}", "café Привет 日本"),
        (r"\mac caf\'8e", "café"),
        (r"\deff0{\fonttbl{\f0\fcharset204 A;}{\f1\fcharset128 B;}}\'cf{\f1 \'93\'fa\'96\{}\'f0", "П日本р"),
        (r"\uc2\u26085\'93\'fa{\uc0\u233 t}\uc1\u-10179?\u-8704?", "日ét😀"),
        (r"{\header head}a{\deleted old}{\*\annotation comment}{\*\unknown{x}}\-b\~c\emdash\{", "ab\xa0c—{"),
        (r"{\field{\*\fldinst HYPERLINK https://example.com}{\fldrslt link}}", "link"),
        (r"{\listtext 1.\tab}a{\footnote note}\cell b\cell\row", "a\nb\nnote"),
        (r"an{\shp{\*\shpinst{\sp{\sn x}{\sv 1}}{\shptxt box}}{\shprslt box}}chor\par end", "anchor\nbox\nend"),
        (r"a{\*\objdata\bin3 }}}}b", "ab"),
        (r"{\header letterhead}", "letterhead"),
        (r"{\b forgotten brace", "forgotten brace"),
    ],
)
def test_rtf(markup, text):
    assert extract_text(rf"{{\rtf1{markup}}}".encode() + b"\r\n\0") == text


def test_rtf_that_an_editor_saved_in_utf16_is_read():
    assert extract_text(r"{\rtf1 caf\'e9 да}".encode("utf-16")) == "café да"


def test_text_under_an_office_name_is_read_as_what_it_is():
    assert extract_text(b"<html><body>word</body></html>", name="export.xls") == "word"
    assert extract_text(b"word", name="a.doc") == "word"


def flat_document(kind, body):
    prefixes = " ".join(f'xmlns:{prefix}="urn:{prefix}"' for prefix in ("office", "text", "draw", "svg"))
    return (
        f'<?xml version="1.0"?>\n<office:document {prefixes} '
        f'office:mimetype="application/vnd.oasis.opendocument.{kind}"><office:settings>true</office:settings>'
        "<office:master-styles><text:p>Footer</text:p></office:master-styles>"
        f"<office:body>{body}</office:body></office:document>"
    ).encode()


FLAT_PICTURE = (
    '<draw:frame text:anchor-type="as-char" svg:width="15cm" svg:height="10cm"><draw:image>'
    f"<office:binary-data>{base64.b64encode(office.png()).decode()}</office:binary-data></draw:image></draw:frame>"
)


def test_flat_open_document_gives_its_body_alone():
    assert extract_text(flat_document("text", "<text:p>Back at noon.</text:p>")) == "Back at noon."
    assert refusal(flat_document("text", "<text:p>Back at noon.</text:p>")[:-9]).code == "damaged_file"


def test_words_below_a_picture_are_a_flyer_and_above_it_a_letterhead():
    words = f"<text:p>{ARTICLE[:120]}</text:p>"
    warnings = []
    assert (
        extract_text(flat_document("text", FLAT_PICTURE + words), on_warning=warnings.append) == ARTICLE[:120].strip()
    )
    assert [warning.code for warning in warnings] == ["unread_pages"]
    assert refusal(flat_document("text", words + FLAT_PICTURE)).code == "no_text"


def test_slides_with_titles_of_their_own_are_read():
    def slides(titles):
        return flat_document("presentation", "".join(f"<text:p>{title}</text:p>{FLAT_PICTURE}" for title in titles))

    titles = ["Our trip to Norway", "Bergen at dawn", "Above the fjord", "Glaciers and lakes"]
    assert extract_text(slides(titles)) == "\n".join(titles)
    assert refusal(slides(f"Scanned with PocketScan, page {number}" for number in range(4))).code == "no_text"
