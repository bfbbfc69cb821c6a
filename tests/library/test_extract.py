"""Each format of a single document: how it is recognised, what is read, and why a file is refused."""

import gzip
import random
import subprocess
import sys
import zipfile
from contextlib import suppress

import pytest

from neardup.errors import InputError
from neardup.files.extract import extract_text, plain_text
from neardup.files.extract.formats import FORMATS
from neardup.files.magic import OLD_OFFICE
from tests import samples
from tests.plain import words
from tests.samples import ARTICLE

NOISE = random.Random(1).randbytes(2000)
MAIL_HEADERS = b"From: ada@example.com\nMIME-Version: 1.0\n"


@pytest.mark.parametrize("kind", samples.BUILDERS)
@pytest.mark.parametrize(
    "hints", [{}, {"name": "wrong.txt"}, {"name": "wrong.pdf"}, {"media_type": "application/x-www-form-urlencoded"}]
)
def test_every_format_gives_the_same_words_whatever_it_is_called(kind, hints):
    content = samples.BUILDERS[kind](ARTICLE)
    assert words(extract_text(content, **hints)) == words(ARTICLE)
    assert plain_text(content, **hints) == (ARTICLE if kind == "txt" else None)


@pytest.mark.parametrize("kind", samples.BUILDERS)
def test_the_text_is_bounded_in_bytes(kind):
    content = samples.BUILDERS[kind]("é" * 50)
    size = len(extract_text(content).encode())
    assert extract_text(content, max_bytes=size)
    with pytest.raises(InputError) as raised:
        extract_text(content, max_bytes=size - 1)
    assert raised.value.code == "too_large"


@pytest.mark.parametrize("kind", samples.BUILDERS)
def test_corrupted_files_give_text_or_an_input_error(kind):
    generator = random.Random(2)
    for _ in range(60):
        content = bytearray(samples.BUILDERS[kind](ARTICLE))
        for _ in range(3):
            content[generator.randrange(len(content))] = generator.randrange(256)
        with suppress(InputError):
            assert extract_text(bytes(content)).encode().strip()


@pytest.mark.parametrize(
    ("content", "name", "code", "cause"),
    [
        (b"", None, "no_text", "empty"),
        (b"\xef\xbb\xbf \n", None, "no_text", "blank"),
        (samples.pdf(""), None, "no_text", "OCR"),
        (samples.docx(" "), None, "no_text", "Word"),
        (b"<html><script>draw()</script></html>", None, "no_text", "scripts"),
        (samples.mail("", subject="Scan", attachment="words"), None, "no_text", "Attachments"),
        (samples.pdf("secret", encrypted=True), None, "encrypted_file", "password"),
        (OLD_OFFICE + "EncryptedPackage".encode("utf-16-le"), None, "encrypted_file", "password"),
        (MAIL_HEADERS + b"Content-Type: application/pkcs7-mime\n\nAAAA", None, "encrypted_file", "e-mail"),
        (samples.pdf(ARTICLE)[:200], None, "damaged_file", "PDF"),
        (NOISE, "report.pdf", "damaged_file", "PDF"),
        (samples.docx(ARTICLE)[:200], None, "damaged_file", "Word"),
        (samples.docx(markup="<w:p>"), None, "damaged_file", "Word"),
        (samples.archive({"word/document.xml": "<!DOCTYPE a []><a/>"}), None, "damaged_file", "document type"),
        (samples.archive({"word/document.xml": "<a/>"}, zipfile.ZIP_BZIP2), None, "damaged_file", "packed"),
        (MAIL_HEADERS + b"Content-Type: multipart/mixed; boundary=x\n\nwords", None, "damaged_file", "parts"),
        (samples.archive({"xl/workbook.xml": ""}), "a.docx", "damaged_file", "Excel"),
        (samples.archive({"a.txt": "words"}), None, "unsupported_file", "ZIP archive.*as records"),
        (OLD_OFFICE + NOISE, None, "damaged_file", "Office"),
        (b"\x89PNG\r\n\x1a\n" + NOISE, None, "unsupported_file", "image"),
        (b"7z\xbc\xaf\x27\x1c" + NOISE, None, "unsupported_file", "Unpack"),
        (b"%!PS-Adobe-3.0", None, "unsupported_file", "PostScript"),
        (NOISE, "a.txt", "unsupported_file", "binary"),
        (NOISE, "a.html", "unsupported_file", "binary"),
        (bytes(100), None, "unsupported_file", "binary"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_its_cause(content, name, code, cause):
    with pytest.raises(InputError, match=cause) as raised:
        extract_text(content, name=name)
    assert raised.value.code == code


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ('<p align="center">Logo</p>\n\n# Title', "README.md"),
        ("From: Ada\nTo: Ben\nSubject: Lunch\n\nAt noon.", "memo.txt"),
        ("Note: files start with %PDF-1.4 or <html>.", None),
    ],
)
def test_text_that_resembles_another_format_stays_text(text, name):
    assert extract_text(text.encode(), name=name) == text


def test_a_compressed_document_is_unpacked():
    assert extract_text(gzip.compress(b"words")) == "words"


def test_a_fragment_is_html_by_its_start_name_or_type():
    assert extract_text(b"<!-- x -->\n<div>one</div>") == "one"
    assert extract_text(b"one <b>two</b>", name="A.HTM") == "one two"
    assert extract_text(b"one <b>two</b>", media_type="text/html") == "one two"


def test_no_two_formats_share_a_suffix_or_media_type():
    claims = []
    for format in FORMATS:
        claims += [*format.suffixes, *format.media_types]
    assert len(claims) == len(set(claims))


def test_all_visible_text_can_be_asked_for():
    page = samples.html("Story").replace(b"<main>", b'<p hidden>a</p><p style="display: none">b</p><main>')
    assert words(extract_text(page, html="all")) == words("Home Sport Weather Story All rights reserved")


@pytest.mark.parametrize("main", ["", "<p>Menu</p>"])
def test_a_page_without_main_content_gives_all_its_text(main):
    page = f"<html><body>{main}<div><nav>{ARTICLE}</nav></div></body></html>"
    assert "lighthouse" in extract_text(page.encode())


@pytest.mark.parametrize(
    ("printed", "meant"),
    [
        ("the ﬁrst ﬂoor is dif-\nﬁcult", "the first floor is difficult"),
        ("a well-known and well-\nknown fact", "a well-known and well-known fact"),
        ("the Franco-\nGerman war of 1870-\n1871", "the Franco-German war of 1870-1871"),
        (
            "the light of the house, the light-\nhouse, a lighthouse",
            "the light of the house, the lighthouse, a lighthouse",
        ),
        ("line\n" * 49 + "over the bound-\nary", "line\n" * 49 + "over the boundary"),
    ],
)
def test_pdf_hyphens_and_ligatures_are_undone(printed, meant):
    assert extract_text(samples.pdf(printed)) == meant


def test_docx_has_tables_notes_and_each_text_box_once():
    box = f"<w:txbxContent>{samples.word_paragraphs('boxed')}</w:txbxContent>"
    cells = "".join(f"<w:tc>{samples.word_paragraphs(cell)}</w:tc>" for cell in ("left", "right"))
    markup = (
        f"<w:tbl><w:tr>{cells}</w:tr></w:tbl><w:p><w:r><w:t>an</w:t>"
        f"<mc:AlternateContent><mc:Choice>{box}</mc:Choice><mc:Fallback>{box}</mc:Fallback></mc:AlternateContent>"
        "<w:t>chor</w:t><w:tab/><w:instrText>PAGE</w:instrText></w:r>"
        "<w:moveFrom><w:r><w:t>old</w:t></w:r></w:moveFrom><w:ins><w:r><w:t>new</w:t></w:r></w:ins></w:p>"
    )
    content = samples.docx("first", markup=markup, footnotes="note", header1="letterhead")
    assert extract_text(content) == "first\nleft\nright\nanchor\tnew\nboxed\nnote"


def test_docx_headers_count_where_there_is_nothing_else():
    assert extract_text(samples.docx(header1="letterhead")) == "letterhead"


def test_docx_unpacking_is_bounded():
    with pytest.raises(InputError, match="unpacks") as raised:
        extract_text(samples.docx("word", markup=" " * (2 << 20)), max_bytes=1000)
    assert raised.value.code == "too_large"


@pytest.mark.parametrize("options", [{"charset": "iso-8859-15"}, {"with_html": True}, {"attachment": "other words"}])
def test_mail_gives_its_subject_and_its_body_once(options):
    content = samples.mail("Un café à 2 €", subject="Re: déjeuner", **options)
    assert extract_text(content) == "Re: déjeuner\n\nUn café à 2 €"


def test_mail_includes_enclosed_messages():
    content = MAIL_HEADERS + b"Subject: Fwd\nContent-Type: message/rfc822\n\n" + samples.mail("Body", subject="Inner")
    assert extract_text(content) == "Fwd\n\nInner\n\nBody"


def test_importing_loads_no_parser():
    code = "import sys, neardup.files.extract, neardup.files.records; print(*sys.modules)"
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    loaded = result.stdout.split()
    assert {"numba", "numpy", "chardet", "pypdfium2", "resiliparse", "pyarrow"}.isdisjoint(loaded)
    assert {"anydoc", "olefile", "python_calamine"}.isdisjoint(loaded)
