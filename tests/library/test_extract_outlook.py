"""Outlook's .msg gives what the same message gives as an .eml."""

import struct
import zlib

import pytest

from neardup.errors import InputError
from neardup.files.extract import extract_text
from neardup.files.extract.formats.office.compressed_rtf import PRELOADED, unpack_rtf
from tests import office_samples as office
from tests import samples
from tests.office_samples import msg
from tests.samples import ARTICLE

CLASS, NARROW_SUBJECT, NARROW_BODY, RTF, HTML = 0x001A001F, 0x0037001E, 0x1000001E, 0x10090102, 0x10130102
INTERNET_CODE_PAGE, MESSAGE_CODE_PAGE = 0x3FDE0003, 0x3FFD0003
CONTENT, ENCLOSED, NAME, CONTENT_ID = 0x37010102, 0x3701000D, 0x3707001F, 0x3712001F


def read(content, **options):
    warnings = []
    text = extract_text(content, on_warning=warnings.append, **options)
    return text, [warning.code for warning in warnings]


def packed_rtf(rtf):
    """Compress RTF of a few hundred bytes, by the longest reference at each place."""
    whole = PRELOADED + rtf
    tokens = []
    position = len(PRELOADED)
    while position < len(whole):
        lengths = range(min(17, len(whole) - position), 1, -1)
        places = ((whole.find(whole[position : position + n], 0, position + n - 1), n) for n in lengths)
        offset, length = next((place for place in places if place[0] >= 0), (None, 1))
        tokens.append(whole[position : position + 1] if offset is None else (offset << 4 | length - 2).to_bytes(2))
        position += length
    tokens.append((position << 4).to_bytes(2))
    packed = b""
    for first in range(0, len(tokens), 8):
        run = tokens[first : first + 8]
        packed += bytes([sum((len(token) - 1) << bit for bit, token in enumerate(run))]) + b"".join(run)
    checksum = zlib.crc32(packed, 0xFFFFFFFF) ^ 0xFFFFFFFF
    return struct.pack("<II4sI", len(packed) + 12, len(rtf), b"LZFu", checksum) + packed


def test_the_example_of_the_specification_is_unpacked():
    packed = bytes.fromhex(
        "2d0000002b0000004c5a4675f1c5c7a703000a007263706731323542320af32068656c090020627705b06c647d0a800fa0"
    )
    assert unpack_rtf(packed) == b"{\\rtf1\\ansi\\ansicpg1252\\pard hello world}\r\n"


def test_subject_and_body_are_those_of_the_eml():
    subject = "Re: déjeuner " + "très " * 30 + "tôt"
    assert read(msg(ARTICLE, subject=subject)) == (f"{subject}\n\n{ARTICLE}", [])
    with_html = msg("stub", subject="Hi", properties={HTML: samples.html(ARTICLE)})
    assert read(with_html) == read(samples.mail(ARTICLE, subject="Hi", with_html=True))


@pytest.mark.parametrize(
    "properties",
    [
        {NARROW_BODY: "Привет".encode("cp1251") + b"\0", MESSAGE_CODE_PAGE: 1251, INTERNET_CODE_PAGE: 65001},
        {NARROW_BODY: "Привет".encode("cp1251"), INTERNET_CODE_PAGE: 20866},
        {HTML: "<p>Привет</p>".encode("koi8-r"), INTERNET_CODE_PAGE: 20866},
        {0x1013001F: '<meta charset="windows-1251"><p>Привет</p>'},
        {RTF: packed_rtf(rb"{\rtf1\ansi\ansicpg1251 \'cf\'f0\'e8\'e2\'e5\'f2\par\par\par\par\par}")},
        {RTF: struct.pack("<II4sI", 0, 1000, b"MELA", 0) + office.rtf("Привет")},
        {RTF: packed_rtf(office.rtf("other"))[:-3], 0x1000001F: "Привет"},
    ],
)
def test_each_form_of_the_body_is_decoded(properties):
    assert read(msg(properties=properties)) == ("Привет", [])


def test_html_inside_rtf_is_read_as_html():
    rtf = (
        rb"{\rtf1\ansi\fromhtml1{\*\htmltag1 <html><style>p \{\}</style><p hidden>}preview{\*\htmltag1 </p><p>}"
        rb"\htmlrtf{\b only for RTF\htmlrtf0 caf\'e9 {\*\htmltag1 &amp;}\htmlrtf &}\htmlrtf0  tea{\*\htmltag1 </p>}}"
    )
    assert read(msg("stub", properties={RTF: packed_rtf(rtf)})) == ("café & tea", [])


def test_attachments_warn_or_are_read_as_in_an_eml():
    content = msg("See the file.", attachments=[{CONTENT: office.odt(ARTICLE), NAME: "résumé\r\n.odt"}])
    assert read(content) == ("See the file.", ["attachments_ignored"])
    assert read(content, attachments=True) == (f"See the file.\n\n{ARTICLE}", [])


def test_a_logo_is_no_attachment():
    logo = {CONTENT: office.png(20, 20), NAME: "image001.png", CONTENT_ID: "logo"}
    assert read(msg(properties={HTML: b'<p>Hi<img src="cid:logo">'}, attachments=[logo])) == ("Hi", [])
    assert read(msg("Hi", attachments=[logo])) == ("Hi", ["attachments_ignored"])


def test_enclosed_messages_are_included():
    inner = office.outlook_tree({NARROW_SUBJECT: b"Inner", NARROW_BODY: b"\xe4\xe0", MESSAGE_CODE_PAGE: 1251}, (), 24)
    assert read(msg(subject="Fwd", attachments=[{ENCLOSED: inner}])) == ("Fwd\n\nInner\n\nда", [])


def test_a_signed_message_is_read():
    signed = (
        b"Content-Type: multipart/signed; boundary=b\r\n\r\n--b\r\nContent-Type: text/plain; charset=utf-8\r\n\r\n"
        b"Caf\xc3\xa9\r\n--b\r\nContent-Type: application/pkcs7-signature\r\n\r\nAAAA\r\n--b--\r\n"
    )
    content = msg(subject="Hi", properties={CLASS: "IPM.Note.SMIME.MultipartSigned"}, attachments=[{CONTENT: signed}])
    assert read(content) == ("Hi\n\nCafé", [])


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (msg(subject="Your invoice"), "no_text"),
        (msg(properties={RTF: packed_rtf(office.rtf("word"))[:-3]}), "damaged_file"),
        (msg(properties={CLASS: "IPM.Note.SMIME"}, attachments=[{CONTENT: b"0\x80"}]), "encrypted_file"),
        (msg("This message is protected.", attachments=[{CONTENT: b"x", NAME: "message.rpmsg"}]), "encrypted_file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(content, code):
    with pytest.raises(InputError) as raised:
        extract_text(content)
    assert raised.value.code == code
