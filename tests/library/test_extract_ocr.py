"""OCR of scans and images."""

import asyncio
import os
import sys
from contextlib import closing
from pathlib import Path

import pypdfium2
import pytest
from PIL import Image, ImageOps

from neardup.errors import InputError
from neardup.files.extract import extract_text
from neardup.files.extract.formats.printed import image, ocr
from neardup.files.extract.formats.printed.pdfium import drawing
from neardup.files.extractor import Extractor
from tests.printed_samples import Pdf, saved, scan, write
from tests.servers import eventually, require

FERRY = "The harbour ferry will run every twenty minutes from next Monday."
LEASE = "The tenant shall pay the rent on the first day of every month."
SCAN = scan(FERRY)
BLANK = Image.new("L", (50, 50), 255)
TOP_OF_PAGE = (0, 600, 595, 242)


@pytest.fixture
def tesseract():
    require("tesseract", "tesseract-ocr")


def refusal(content, ocr=True):
    with pytest.raises(InputError) as caught:
        extract_text(content, ocr=ocr)
    return f"{caught.value.code}: {caught.value.detail}"


def scanned_pdf(picture=SCAN, first_page=None):
    pdf = Pdf()
    if first_page:
        pdf.page(write(first_page))
    return pdf.page(pdf.picture(picture, TOP_OF_PAGE)).save()


def extractor():
    return Extractor(max_bytes=1 << 20, seconds=120, memory_bytes=1 << 30)


@pytest.mark.parametrize("format", ["PNG", "JPEG", "TIFF", "WEBP", "GIF", "BMP", "JPEG2000", "AVIF"])
def test_an_image_without_the_option_is_refused_with_the_cure(format):
    assert refusal(saved(BLANK, format), ocr=False).startswith("unsupported_file: The file is an image. Turn on OCR")


def sideways_photograph():
    exif = Image.Exif()
    exif[0x0112] = 6
    return saved(SCAN.rotate(90, expand=True), "JPEG", exif=exif)


def ink_on_nothing():
    return saved(Image.merge("LA", (Image.new("L", SCAN.size), ImageOps.invert(SCAN))), "WEBP", lossless=True)


def sixteen_bits():
    return saved(SCAN.convert("I").point(lambda value: value * 200 + 9000).convert("I;16"), "PNG")


def fax():
    squeezed = SCAN.resize((SCAN.width * 2, SCAN.height)).point(lambda value: 255 * (value > 170)).convert("1")
    return saved(squeezed, "TIFF", compression="group4", dpi=(204, 98))


@pytest.mark.parametrize("build", [fax, sideways_photograph, ink_on_nothing, sixteen_bits])
def test_an_image_is_read(tesseract, build):
    assert extract_text(build(), ocr=True) == FERRY


def test_every_page_of_a_tiff_is_read(tesseract):
    warnings = []
    tiff = saved(SCAN, "TIFF", save_all=True, append_images=[BLANK, scan(LEASE)])
    assert extract_text(tiff, ocr=True, on_warning=warnings.append) == f"{FERRY}\n\n{LEASE}"
    assert "(2)" in dict(warnings)["unread_pages"]


def test_scanned_pages_are_read_within_the_limits_of_the_extractor(tesseract):
    async def extract():
        reader = extractor()
        try:
            return await reader.extract(scanned_pdf(first_page=LEASE), ocr=True)
        finally:
            await reader.close()

    assert asyncio.run(extract()) == (f"{LEASE}\n{FERRY}", ())


def test_a_stretched_scan_is_drawn_in_its_own_proportions():
    pdf = Pdf()
    pdf.page(pdf.picture(Image.new("L", (400, 200))))
    with closing(pypdfium2.PdfDocument(pdf.save())) as document, closing(document[0]) as page:
        picture = drawing.as_scanned(page)
    assert picture.width / picture.height == pytest.approx(2, abs=0.01)


def test_a_stamp_alone_is_no_text(tesseract):
    assert refusal(saved(scan("Scanned with PocketScan"), "PNG")).startswith("no_text")


def test_limits_and_faults_are_named(tesseract, monkeypatch):
    long_tiff = saved(BLANK, "TIFF", save_all=True, append_images=[BLANK] * ocr.MAX_PAGES)
    assert refusal(long_tiff).startswith("too_large: The file has 11 pages")
    assert refusal(saved(SCAN, "PNG")[:300]).startswith("damaged_file")
    monkeypatch.setattr(image, "MAX_IMAGE_PIXELS", 100)
    assert refusal(saved(BLANK, "PNG")).startswith("too_large")
    monkeypatch.setenv(ocr.LANGUAGES_VARIABLE, "eng+klingon")
    assert "'klingon'" in refusal(scanned_pdf())


def test_without_tesseract_the_message_says_what_to_install(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert refusal(saved(BLANK, "PNG")).startswith("unsupported_file: The file needs OCR, which is not installed")
    assert refusal(scanned_pdf()).startswith("no_text: The file needs OCR, which is not installed")
    warnings = []
    assert extract_text(scanned_pdf(first_page=LEASE), ocr=True, on_warning=warnings.append).strip() == LEASE
    assert "Install Tesseract" in dict(warnings)["unread_pages"]


@pytest.fixture
def stuck_process_id(monkeypatch, tmp_path):
    """Put a program that never ends in Tesseract's place, and return the file to which it writes its id."""
    program = tmp_path / "tesseract"
    program.write_text(f"#!/bin/sh\necho $$ > {tmp_path}/new\nmv {tmp_path}/new {tmp_path}/id\nexec sleep 600\n")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    return tmp_path / "id"


def test_ocr_has_a_limit_on_time(stuck_process_id, monkeypatch):
    monkeypatch.setattr(ocr, "PAGE_SECONDS", 0.1)
    assert refusal(saved(BLANK, "PNG")).startswith("extraction_timeout")


def has_ended(process_id):
    try:
        return ") Z " in Path(f"/proc/{process_id}/stat").read_text()
    except (FileNotFoundError, ProcessLookupError):
        return True


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux ends a process with its parent.")
def test_ocr_does_not_outlive_a_killed_child(stuck_process_id):
    async def cancel_midway():
        reader = extractor()
        call = asyncio.create_task(reader.extract(saved(BLANK, "PNG"), ocr=True))
        await asyncio.to_thread(eventually, stuck_process_id.exists)
        call.cancel()
        await reader.close()

    asyncio.run(cancel_midway())
    eventually(lambda: has_ended(int(stuck_process_id.read_text())))
