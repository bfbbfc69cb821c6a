"""Forms, scraps and scripts in PDFs."""

import random
import subprocess

import pytest
from PIL import Image

from neardup.errors import InputError
from neardup.files.extract import extract_text
from tests.printed_samples import Pdf, scan, write
from tests.servers import require

STAMP = "Scanned with PocketScan"
PROSE = (
    "The harbour ferry will run every twenty minutes from next Monday, and the timetable will be posted at the pier."
)
LETTERHEAD = (
    "Harbour and Sons, Solicitors and Notaries Public\n14 Quay Street, Portsmouth PO1 2AB, United Kingdom\n"
    "Telephone 023 9200 0000, office@example.com\nAuthorised and regulated by the Regulation Authority"
)
PAPER = scan(PROSE, 30)
PHOTOGRAPH = Image.frombytes("L", (30, 30), random.Random(1).randbytes(900))
LOWER_HALF = (50, 50, 500, 450)
OUTLINES = "".join(f"{100 + index % 40 * 10} {600 - index // 40 * 14} m {'104 603 l ' * 19} f " for index in range(400))


def read(content):
    """Return the words and the warnings, by code."""
    warnings = []
    return " ".join(extract_text(content, on_warning=warnings.append).split()), dict(warnings)


def refusal(content):
    with pytest.raises(InputError) as caught:
        extract_text(content)
    assert caught.value.code == "no_text"
    return caught.value.detail


@pytest.mark.parametrize(
    ("entries", "value"),
    [
        ("/FT /Tx /V (Anna Berg)", "Anna Berg"),
        ("/FT /Tx /V <feff0416 000d 4e2d>", "Ж 中"),
        ("/FT /Tx", ""),
        ("/FT /Tx /V (secret) /Ff 8192", ""),
        ("/FT /Tx /V (hidden) /F 2", ""),
        ("/FT /Ch /Ff 131072 /Opt [[(se) (Sweden)] [(no) (Norway)]] /V (no)", "Norway"),
        ("/FT /Ch /Ff 393216 /Opt [(Sweden)] /V (Iceland)", "Iceland"),
        ("/FT /Ch /Ff 2097152 /Opt [(red) (green) (blue)] /V [(red) (blue)]", "red blue"),
        ("/FT /Btn /V /Yes /AS /Yes", "answer: Yes"),
        ("/FT /Btn /V /Yes", "answer: Yes"),
        ("/FT /Btn /V /Off /AS /Off", ""),
        ("/FT /Btn", ""),
    ],
)
@pytest.mark.parametrize("catalog", [None, ""], ids=["in a form", "left by a merge"])
def test_a_field_gives_its_value(entries, value, catalog):
    pdf = Pdf()
    pdf.page(write("Question"), [pdf.field(f"/T (answer) {entries}")])
    assert read(pdf.save(catalog))[0] == f"Question {value}".strip()


@pytest.mark.parametrize("has_appearance", [True, False])
def test_radio_buttons_give_the_chosen_one(has_appearance):
    pdf = Pdf()
    look = pdf.stream("", "/BBox [0 0 9 9]")
    states = ["/AS /Off", "/AS /coffee"]
    if has_appearance:
        states = [f"/AS /Off /AP << /N << /tea {look} >> >>", f"/AS /coffee /AP << /N << /coffee {look} >> >>"]
    parent = f"{len(pdf.objects) + 3} 0 R"
    buttons = [pdf.field(f"/Parent {parent} {state}") for state in states]
    pdf.fields = [pdf.add(f"<< /FT /Btn /Ff 32768 /T (drink) /V /coffee /Kids [{' '.join(buttons)}] >>")]
    assert read(pdf.page(write("Order"), buttons).save())[0] == "Order drink: coffee"


def test_typed_text_counts_and_comments_do_not():
    pdf = Pdf()
    notes = [pdf.add(f"<< /Subtype /{kind} /Rect [0 0 9 9] /Contents ({kind}) >>") for kind in ("FreeText", "Text")]
    assert read(pdf.page(write("Name"), notes).save()) == ("Name FreeText", {})


def test_a_long_form_with_few_values_warns():
    pdf = Pdf()
    pdf.page(write(PROSE * 5), [pdf.field("/T (name) /FT /Tx /V (Anna Berg)")])
    assert "2%" in read(pdf.save())[1]["filled_form"]


def xfa_form(data):
    pdf = Pdf().page(write("Please wait..."))
    packet = pdf.stream(f"<xfa:datasets xmlns:xfa='x'><xfa:data>{data}</xfa:data></xfa:datasets>")
    return pdf.save(f"/NeedsRendering true /AcroForm << /Fields [] /XFA [(datasets) {packet}] >>")


def test_an_xfa_form_gives_its_values_and_not_its_notice():
    text, warnings = read(xfa_form("<form><name>Berg &amp; Co</name><town>Oslo</town></form>"))
    assert (text, list(warnings)) == ("Berg & Co Oslo", ["xfa_form"])
    assert "Please wait" in refusal(xfa_form("<form><name/></form>"))


@pytest.mark.parametrize("pages", [1, 12])
@pytest.mark.parametrize(
    ("draw", "quoted"),
    [
        (lambda pdf, number: pdf.picture(PAPER) + write(STAMP, 20), STAMP),
        (lambda pdf, number: pdf.picture(PAPER) + write("CONFIDENTIAL COPY", 400), "COPY"),
        (lambda pdf, number: pdf.picture(PAPER) + write(f"Page {number} of 12, ACME-{number:06}", 20), "Page 1"),
        (lambda pdf, number: pdf.picture(PAPER, LOWER_HALF) + write(LETTERHEAD), "Harbour and Sons"),
        (lambda pdf, number: "".join(pdf.picture(PAPER, (0, y, 595, 40)) for y in range(0, 800, 40)) + write("7"), "7"),
        (lambda pdf, number: pdf.picture(PAPER) + write(LETTERHEAD, 760), "Harbour and Sons"),
        (lambda pdf, number: pdf.picture(PAPER) + write(STAMP, 20, mode=3), STAMP),
        (lambda pdf, number: OUTLINES + write(LETTERHEAD), "shapes"),
        (lambda pdf, number: OUTLINES, "shapes"),
    ],
)
def test_a_scrap_is_not_the_file(draw, quoted, pages):
    pdf = Pdf()
    for number in range(1, pages + 1):
        pdf.page(draw(pdf, number))
    detail = refusal(pdf.save())
    assert quoted in detail
    assert "`ocr`" in detail


@pytest.mark.parametrize(
    "draw",
    [
        lambda pdf: [write("Paid")],
        lambda pdf: [pdf.picture(PHOTOGRAPH, (20, 700, 90, 90)) + write("Paid")],
        lambda pdf: [pdf.picture(PHOTOGRAPH, LOWER_HALF) + write(PROSE * 2)],
        lambda pdf: [pdf.picture(PAPER) + write("Total due: 12.50 euros, paid by card", 500, mode=3)],
        lambda pdf: [write(PROSE, 500) + pdf.picture(PAPER)],
        lambda pdf: [pdf.picture(PAPER) + write(title, 500) for title in ("Our plan", "Costs", "Questions")],
        lambda pdf: [write(PROSE), "", write("3")],
    ],
    ids=["few words", "logo", "illustration", "OCR layer", "text under a scan", "slides", "blank pages"],
)
def test_short_text_that_is_the_content_is_read(draw):
    pdf = Pdf()
    for commands in draw(pdf):
        pdf.page(commands)
    assert read(pdf.save())[1] == {}


def test_a_sentence_on_the_middle_of_a_picture_is_read_with_a_warning():
    pdf = Pdf()
    text, warnings = read(pdf.page(pdf.picture(PAPER) + write(PROSE, 500)).save())
    assert (text, list(warnings)) == (PROSE, ["unread_pages"])


def test_scanned_pages_among_real_ones_warn():
    pdf = Pdf().page(write(PROSE))
    text, warnings = read(pdf.page(pdf.picture(PAPER)).page(pdf.picture(PAPER) + write(STAMP, 20)).save())
    assert text == f"{PROSE} {STAMP}"
    assert "2 of its 3 pages (2, 3)" in warnings["unread_pages"]


def test_characters_placed_singly_in_a_font_without_shapes_are_read():
    chinese = "港口渡轮从下周一起每二十分钟一班时刻表将张贴在码头请旅客留意"
    pdf = Pdf()
    pdf.shapeless_font(chinese)
    characters = " ".join(f"<{code:02x}> Tj 10 0 Td" for code in range(1, len(chinese) + 1))
    pdf.page(f"{pdf.picture(PAPER)} BT /F2 10 Tf 3 Tr 50 800 Td {characters} ET")
    assert read(pdf.save()) == (chinese, {})


def in_unmapped_font(codes):
    pdf = Pdf()
    pdf.shapeless_font()
    return pdf.page(f"BT /F2 4 Tf 50 700 Td <{bytes(codes).hex()}> Tj ET").save()


def test_unmapped_glyphs_are_no_text_unless_they_are_numbered_as_ascii():
    assert "font" in refusal(in_unmapped_font(ord(each) - 29 for each in PROSE))
    assert "font" in refusal(in_unmapped_font(range(1, 60)))
    assert read(in_unmapped_font(PROSE.encode()))[0] == PROSE


PARAGRAPHS = [
    (
        "rtl",
        "في عام 2024 أعلنت شركة Open Data Ltd عن زيادة بنسبة 12.5% (أي ١٢٣٤ وحدة) في المبيعات، ولا بأس والله أعلم.",
    ),
    ("rtl", "בשנת 1948 פרסמה United Nations Assembly את ההכרזה (30 סעיפים), ב-10 בדצמבר. שָׁלוֹם לכולם."),
    ("ltr", "The greeting שלום עולם means hello world, and مرحبا بالعالم (in Arabic) does too since 1990."),
]


def test_arabic_and_hebrew_from_chromium_are_in_reading_order(tmp_path):
    fonts = ("DejaVu Sans", "Noto Naskh Arabic, Noto Serif Hebrew")
    pages = [
        f"<p dir={direction} style='font-family: {font}; break-after: page'>{text}</p>"
        for font in fonts
        for direction, text in PARAGRAPHS
    ]
    (tmp_path / "a.html").write_text("<meta charset=utf-8>" + "".join(pages), encoding="utf-8")
    options = ["--headless", "--no-sandbox", "--disable-background-networking", "--no-pdf-header-footer"]
    command = [require("chromium", "chromium"), *options, f"--user-data-dir={tmp_path}", "--print-to-pdf=a.pdf"]
    subprocess.run([*command, "a.html"], cwd=tmp_path, capture_output=True, check=True, timeout=180)
    assert read((tmp_path / "a.pdf").read_bytes())[0] == " ".join(text for _, text in PARAGRAPHS * len(fonts))


CHINESE = "港口渡轮从下周一起每二十分钟一班时刻表将张贴在码头请旅客留意"


def in_chinese_font(encoding, codes, on_scan=False):
    pdf = Pdf()
    collection = "Identity" if encoding == "Identity-H" else "GB1"
    pdf.fonts["F2"] = pdf.add(
        f"<< /Subtype /Type0 /BaseFont /SimSun /Encoding /{encoding} /DescendantFonts [<< /Subtype /CIDFontType2 "
        f"/BaseFont /SimSun /CIDSystemInfo << /Registry (Adobe) /Ordering ({collection}) /Supplement 2 >> >>] >>"
    )
    start = f"{pdf.picture(PAPER)} 3 Tr" if on_scan else ""
    return pdf.page(f"{start} BT /F2 10 Tf 50 800 Td <{codes.hex()}> Tj ET").save()


@pytest.mark.parametrize("on_scan", [False, True])
@pytest.mark.parametrize(("encoding", "codec"), [("GBK-EUC-H", "gbk"), ("Identity-H", "utf-16-be")])
def test_chinese_in_a_font_that_is_not_embedded_is_read(encoding, codec, on_scan):
    assert read(in_chinese_font(encoding, CHINESE.encode(codec), on_scan)) == (CHINESE, {})


def test_glyph_numbers_are_not_taken_for_chinese():
    glyphs = "".join(map(chr, range(0x4E00, 0x5600, 37)))
    assert "font" in refusal(in_chinese_font("Identity-H", glyphs.encode("utf-16-be")))


def test_a_flyer_has_its_words_below_the_photograph():
    pdf = Pdf()
    assert read(pdf.page(pdf.picture(PHOTOGRAPH, (50, 400, 500, 400)) + write(PROSE, 350)).save()) == (PROSE, {})


def test_a_letterhead_above_a_small_picture_of_paper_is_a_scrap():
    pdf = Pdf()
    assert "Harbour" in refusal(pdf.page(pdf.picture(PAPER, (50, 450, 500, 200)) + write(LETTERHEAD)).save())


def test_lines_on_a_blank_background_are_a_certificate_and_on_print_a_stamp():
    def on(background):
        pdf = Pdf()
        return pdf.page(pdf.picture(background) + write("Certificate\nawarded to\nAnna Berg", 500)).save()

    assert read(on(Image.new("L", (9, 9), 240)))[0] == "Certificate awarded to Anna Berg"
    assert "Certificate" in refusal(on(scan(PROSE * 20, 30)))


def test_slides_with_a_title_above_each_picture_are_read_with_a_warning():
    pdf = Pdf()
    for title in ("Our trip to Norway", "Bergen at dawn", "Above the fjord", "Glaciers and lakes"):
        pdf.page(pdf.picture(PHOTOGRAPH, LOWER_HALF) + write(title))
    assert list(read(pdf.save())[1]) == ["unread_pages"]


def test_hebrew_from_libreoffice_is_in_reading_order():
    shown = "לכולם"[::-1] + " Open Data " + "שלום"[::-1]
    pdf = Pdf()
    pdf.shapeless_font(shown)
    # LibreOffice draws each run by itself, in an order of its own.
    runs = [range(1, 7), range(17, 21), range(7, 17)]
    pdf.page(" ".join(f"BT /F2 10 Tf {10 * run[0]} 700 Td <{bytes(run).hex()}> Tj ET" for run in runs))
    info = pdf.add("<< /Producer (LibreOffice 7.4) >>")
    assert read(pdf.save().replace(b"/Root", f"/Info {info} /Root".encode()))[0] == "שלום Open Data לכולם"
