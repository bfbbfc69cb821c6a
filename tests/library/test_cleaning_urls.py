"""Where `ignore: urls` takes an address to begin and to end."""

import pytest

from neardup.kernels.arrays import join_bytes
from neardup.text.cleaning import clean_texts
from neardup.text.options import TextOptions


def cleaned(text):
    [row] = clean_texts(join_bytes([text.encode()]), TextOptions(ignore_urls=True)).row_bytes()
    return row.decode()


@pytest.mark.parametrize(
    ("before", "address", "after"),
    [
        ("see ", "https://a.example/b?c=d&e=%20#f", " now"),
        ("see ", "HTTP://A.EXAMPLE", ". Next"),
        ("see", "ftp://user:word@a.example:21/b", "!?"),
        ("see ", "www.a.example", ",and more"),
        ("(see ", "https://a.example/b_(c)", ")and more"),
        ("[see ", "http://[::1]:80/a", "]"),
        ("see <", "https://a.example/b", ">now"),
        ('href="', "https://a.example/b", '">word'),
        ("see ", "https://a.example/?next=http://www.b.example/c", ""),
        ("см. ", "https://пример.рф/Москва", "» и далее"),
        ("see ", "https://a.example/b", "—a dash"),
        ("请看", "https://a.example/b", "然后点击"),
        ("詳細は", "www.a.example/", "をご覧ください"),
        ("주소 ", "https://a.example", "에서"),
    ],
)
def test_an_address_becomes_a_space(before, address, after):
    assert cleaned(before + address + after) == f"{before} {after}"


@pytest.mark.parametrize(
    "text",
    ["awww.so.cute", "the www. Next", "www.then.", "ann@www.a.example", "http:// alone", "main.py and a.example"],
)
def test_other_words_stay(text):
    assert cleaned(text) == text
