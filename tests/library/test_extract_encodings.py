"""Which encoding a document is read in: by its mark, its declared charset, its own label or its bytes."""

import pytest

from neardup.errors import InputError
from neardup.files.extract import extract_text, plain_text
from tests import samples

FRENCH = "Les élèves ont préféré la forêt à l’océan, où il faisait déjà très froid."
RUSSIAN = "Вчера вечером мы долго гуляли по набережной и говорили о книгах."
JAPANESE = "明日の会議は午後三時から始まりますので、資料を準備しておいてください。"
CHINESE = "今天下午我们在公园里散步，看到很多孩子在湖边放风筝。"
TEXTS_IN_CODE_PAGES = [
    (FRENCH, "cp1252"),
    ("It’s a fine day", "cp1252"),
    ("Müller", "cp1252"),
    (RUSSIAN, "cp1251"),
    (RUSSIAN, "koi8-r"),
    (JAPANESE, "shift_jis"),
    (JAPANESE, "iso2022_jp"),
    (CHINESE, "gb18030"),
]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-be"])
@pytest.mark.parametrize("text", [FRENCH, RUSSIAN, JAPANESE, CHINESE, "plain words", "привет"])
def test_unicode_forms_agree(text, encoding):
    content = text.encode(encoding)
    assert extract_text(content) == text
    assert plain_text(content) == (text if encoding.startswith("utf-8") else None)


@pytest.mark.parametrize(("text", "encoding"), TEXTS_IN_CODE_PAGES)
def test_code_pages_are_detected(text, encoding):
    assert extract_text(text.encode(encoding)) == text
    assert plain_text(text.encode(encoding)) is None


def test_a_code_page_is_detected_after_much_ascii():
    text = "plain words\n" * 30_000 + RUSSIAN
    assert extract_text(text.encode("cp1251")) == text


def test_a_declared_charset_wins():
    content = RUSSIAN.encode("cp1251")
    assert extract_text(content, media_type='text/plain; Charset="KOI8-R"') == content.decode("koi8-r")
    assert extract_text(content, media_type="text/plain; charset=koi8-r", charset="cp1251") == RUSSIAN
    assert extract_text("é".encode(), charset="latin-1") == "Ã©"
    assert plain_text("é".encode(), charset="latin-1") is None


def test_a_mark_wins_over_a_declaration():
    assert extract_text(FRENCH.encode("utf-16"), media_type="text/plain; charset=utf-8") == FRENCH


def test_latin_1_is_read_as_windows_1252():
    assert extract_text(FRENCH.encode("cp1252"), charset="iso-8859-1") == FRENCH


@pytest.mark.parametrize(
    ("content", "charset", "cause"),
    [
        (b"words", "klingon", "'klingon' is unknown"),
        (b"words", "zlib", "'zlib' is unknown"),
        (b"words", "unicode_escape", "is unknown"),
        (b"one\ncaf\xe9", "utf-8", "Line 2 is not valid utf-8"),
        (RUSSIAN.encode() + b"\n\n\xff", None, "Line 3 is not valid utf-8"),
        (FRENCH.encode("utf-16")[:-1], None, "not valid utf-16-le"),
        ("邦稿刚担溉搏辰茎".encode("gbk") * 3, None, "`charset`"),
    ],
)
def test_doubtful_bytes_are_refused(content, charset, cause):
    with pytest.raises(InputError, match=cause) as raised:
        extract_text(content, charset=charset)
    assert raised.value.code == "unknown_encoding"


def test_lone_surrogates_are_replaced():
    assert extract_text(b"a +2AA- b", charset="utf-7") == "a \ufffd b"


@pytest.mark.parametrize(
    ("head", "encoding"),
    [
        ('<meta charset="iso-8859-5">', "iso8859-5"),
        ('<meta http-equiv="Content-Type" content="text/html; charset=ptcp154">', "ptcp154"),
        ("", "cp1251"),
        ('<meta charset="windows-1251">', "utf-8"),
        ('<meta charset="utf-8">', "cp1251"),
        ('<meta charset="utf-8">', "utf-16"),
        ('<meta charset="nonsense">', "cp1251"),
    ],
)
def test_a_page_is_read_by_its_label_unless_its_bytes_contradict_it(head, encoding):
    assert extract_text(samples.html(RUSSIAN, head=head, encoding=encoding)) == RUSSIAN


def test_a_stray_byte_in_a_page_is_read_as_windows_1252():
    page = samples.html(FRENCH).replace("ê".encode(), "ê".encode("cp1252"))
    assert extract_text(page) == FRENCH
