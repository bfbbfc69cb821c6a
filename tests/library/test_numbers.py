"""What a number is. The hashes go into index keys, so the golden ones never change."""

import random
import unicodedata

import pytest

from neardup.text.numbers import hash_numbers
from neardup.text.options import PLAIN, TextOptions


def numbers(text, options=PLAIN):
    return hash_numbers([text.encode()], options).row(0).tolist()


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ("3.5", "3,5"),
        ("1,250,000.75", "1.250.000,75"),
        ("1'250", "1250"),
        ("2026-01-02", "2026/01/02"),
        ("10--12", "10\N{EN DASH}12"),
        ("take .5 mg", "0.5"),
        ("-.125", "\N{MINUS SIGN}0,125"),
        ("-$250", "$-250"),
        ("B12", "12"),
        ("COVID-19", "19"),
        ("5%-10%", "5 to 10"),
        ("$5-$10", "5 to 10"),
        ("No.5...6", "5 6"),
        ("It was 5. 6 more, 7, came.", "5 6 7"),
        ("\N{FULLWIDTH DIGIT FOUR}\N{ARABIC-INDIC DIGIT TWO}", "42"),
        ("½", "1/2"),
        ("温度-5度", "-5"),
    ],
)
def test_two_spellings_of_the_same_numbers(a, b):
    assert numbers(a) == numbers(b) != []


def test_different_numbers_have_different_hashes():
    spellings = "35 53 3.5 5.3 3/5 3:5 3-5 -3.5 -35 .35 3.50 035 0 00 0.035 1,000 1,00 1.2.3 12.3 1.23 1234,567 1234567"
    assert len(set(numbers(spellings))) == len(spellings.split())


def test_the_digits_of_every_script_are_read():
    digits = [chr(point) for point in range(0x20000) if unicodedata.category(chr(point)) == "Nd"]
    later_than_unicode_14 = ("KAWI", "NAG MUNDARI", "GARAY", "SUNUWAR", "GURUNG", "KIRAT", "OL ONAL", "PAO", "PWO")
    digits = [digit for digit in digits if not any(name in unicodedata.name(digit) for name in later_than_unicode_14)]
    assert numbers(" ".join(digits)) == numbers(" ".join(str(unicodedata.digit(digit)) for digit in digits))
    assert numbers("no digits: 日本語 ทดสอบ 한글 👍 \U0010ffff") == []


def test_spaces_part_numbers_under_any_options():
    assert numbers("1 2 -3", TextOptions(ignore_spaces=True, symbols=True)) == numbers("1 2 -3")


def test_a_text_has_the_same_numbers_alone_and_in_a_batch():
    generator = random.Random(1)
    texts = ["".join(generator.choices("0123 .,-$/a", k=generator.randrange(8))) for _ in range(2000)]
    batch = hash_numbers([text.encode() for text in texts], PLAIN)
    assert [batch.row(row).tolist() for row in range(len(texts))] == [numbers(text) for text in texts]


def test_golden_hashes():
    assert numbers("0 -7 1,250.5 .5 1/2 10:30 3-5 2026-01-02") == [
        0x19052C1FFD445B09,
        0xFF147A1556BF75B1,
        0xD20D8EF3EF244751,
        0xB6FFA31B0EBB2E7B,
        0xCBEF1299D541F6D2,
        0xB40DCAB23874BC3D,
        0x06B79E29BD1484DC,
        0xED8C7FC699810A8B,
    ]
