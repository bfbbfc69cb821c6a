"""The options `accents`, `spaces` and `symbols`, in every function that reads text."""

import hashlib
import random
import unicodedata

import numpy as np
import pytest

import neardup
from neardup.measures.text import TextMeasure
from neardup.passages import fingerprints, locate
from neardup.text import option_tables
from neardup.text.normalise import MAX_GROWTH
from neardup.text.normalised import normalised_texts, words_in_order
from neardup.text.options import PLAIN, TextOptions
from neardup.text.shingles import shingle_sequence, shingle_texts
from neardup.text.sizes import TextSize
from neardup.text.words import split_words

ACCENTS = TextOptions(ignore_accents=True)
SYMBOLS = TextOptions(symbols=True)
SPACES = TextOptions(ignore_spaces=True)
ALL_THREE = TextOptions(ignore_accents=True, ignore_spaces=True, symbols=True)
EVERYTHING = TextOptions(*[True] * len(TextOptions._fields))


def spelt(text, options):
    words = split_words(text, options)
    return " ".join(words.word(index) for index in range(len(words.hashes)))


def digest(text, options, unit="word"):
    return int(shingle_texts([text.encode()], unit, 3, options).digests[0])


def random_texts(count, alphabet, longest=30):
    generator = random.Random(14)
    return ["".join(generator.choices(alphabet, k=generator.randrange(longest))) for _ in range(count)]


@pytest.mark.parametrize(
    ("written", "plain"),
    [
        ("Dégâts à l'école, cœur", "degats a l'ecole, coeur"),
        ("Søren Łódź Đorđe Ħamrun Þórður Ærø ɗaƙa", "Soren Lodz Dorde Hamrun Thordur Aero daka"),
        ("Tiếng Việt ở đường phố", "Tieng Viet o duong pho"),
        ("İSTANBUL'DA YARIN", "istanbul'da yarın"),
        ("Ἐν ἀρχῇ ἦν ὁ λόγος, προϊόν", "ΕΝ ΑΡΧΗ ΗΝ Ο ΛΟΓΟΣ, ΠΡΟΙΟΝ"),
        ("Ёлка сто\u0301ит", "елка стоит"),
        ("ذَهَبَ الطَّالِبُ إِلَى ٱلْمَدْرَسَةِ هٰذا", "ذهب الطالب الي المدرسه هذا"),
        ("كتـــاب آخر مسؤول ﻷن", "كتاب اخر مسوول لان"),
        ("یک خانۀ ۱۴۰۲", "يك خانه ١٤٠٢"),
        ("בְּרֵאשִׁ֖ית בָּרָ֣א \ufb2a", "בראשית ברא ש"),
    ],
)
def test_optional_marks_make_no_difference(written, plain):
    assert digest(written, PLAIN) != digest(plain, PLAIN)
    for form in ("NFC", "NFD"):
        assert digest(unicodedata.normalize(form, written), ACCENTS) == digest(plain, ACCENTS)


@pytest.mark.parametrize(
    "text", ["мой Йод їжак ўсе", "ѓавол ќе", "कुल ज़रा हिंदी", "ไม้ ป่า", "がぱ ｶﾞ", "한국어", "a ≠ b", "பல்"]
)
def test_marks_that_spell_the_word_stay(text):
    for form in ("NFC", "NFD"):
        content = [unicodedata.normalize(form, text).encode()]
        assert normalised_texts(content, ACCENTS).row_bytes() == normalised_texts(content, PLAIN).row_bytes()


def test_equivalent_spellings_agree_whatever_the_marks():
    alphabet = (
        "aeИиеёѝгіӧαῇاأيەשか=é \u0300\u0301\u0306\u0308\u0323\u0338\u0341\u0344\u0345\u064e\u0654\u05bc\u3099\u0e38\xad"
    )
    texts = random_texts(3000, alphabet, longest=8)
    as_sent = normalised_texts([text.encode() for text in texts], ACCENTS).row_bytes()
    for form in ("NFC", "NFD"):
        respelt = normalised_texts([unicodedata.normalize(form, text).encode() for text in texts], ACCENTS).row_bytes()
        assert [ascii(text) for text, a, b in zip(texts, as_sent, respelt, strict=True) if a != b] == []


def test_every_character_agrees_with_its_decomposition_and_fits_the_buffers():
    characters = [chr(point) for point in range(option_tables.DESCRIBED_POINTS) if not 0xD800 <= point < 0xE000]
    # Python may know later characters than the tables do, so the oldest version that it has picks them.
    old = unicodedata.ucd_3_2_0
    changing = [each for each in characters if old.normalize("NFKD", each) != each]
    whole = normalised_texts([each.encode() for each in changing], ACCENTS).row_bytes()
    in_parts = normalised_texts([unicodedata.normalize("NFKD", each).encode() for each in changing], ACCENTS)
    assert [each for each, a, b in zip(changing, whole, in_parts.row_bytes(), strict=True) if a != b] == []

    contents = [each.encode() for each in changing]
    lengths = np.array([len(content) for content in contents])
    assert (normalised_texts(contents, ALL_THREE).sizes() <= MAX_GROWTH * lengths).all()
    assert (words_in_order(contents, ALL_THREE).sizes() <= 2 * lengths).all()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("What is 12 - 4?", "what is 12 - 4"),
        ("12−4 and 10–12", "12 - 4 and 10 - 12"),
        ("C#, C++ or C?", "c # c + + or c"),
        ("if (a>=b || !c) return x-1;", "if a > = b | | ! c return x - 1"),
        ("Balance: -250.00 $, -$5, (-.5)", "balance - 250 00 $ - $ 5 - 5"),
        ("5! and (n-1)! but x != y", "5 ! and n - 1 ) ! but x ! = y"),
        ("(a + b) * c - (d)", "a + b ) * c - ( d"),
        ("count--; p->q; n -= m; rm --all", "count - - p - > q n - = m rm - - all"),
        ("blood group A-, f'(x), v := a[0]", "blood group a - f ′ x v : = a [ 0 ]"),
        ("温度是-5度", "温 度 是 - 5 度"),
        ("fine :) bad :-(", "fine ) bad - ("),
        ("I ❤️ it👍🏽 100%", "i ❤ it 👍 🏽 100 %"),
    ],
)
def test_symbols_are_words(text, words):
    assert spelt(text, SYMBOLS) == words


@pytest.mark.parametrize(
    "text",
    [
        "A well-known, 5-year e-mail on COVID-19; pre- and post-war exam-\nples.",
        "“Hello!” she said — 'it’s late' - and left -- at once--really… ¡Hola! Bonjour ! What?!",
        "In 2019 - a record year - the mayor (Smith) said: `no`.",
        "- first\n- second\n• third\n-----\n«Да» 「はい」、。",
    ],
)
def test_sentence_punctuation_is_no_symbol(text):
    assert spelt(text, SYMBOLS) == spelt(text, PLAIN)


@pytest.mark.parametrize("unit", ["word", "char"])
def test_symbols_count_in_both_units_and_their_style_does_not(unit):
    assert len({digest(f"12 {sign} 4", SYMBOLS, unit) for sign in ("+", "-", "*", "/", "", "👍", "👎")}) == 7
    for a, b in [("a>=b", "a >= b"), ("❤\ufe0f", "❤"), ("1\ufe0f\u20e3", "1\u20e3"), ("１＋２", "1 + 2"), ("½", "1/2")]:
        assert digest(a, SYMBOLS, unit) == digest(b, SYMBOLS, unit)


def test_spaces_matter_to_words_and_not_to_characters():
    a, b = "the north-east cor-\nner 北 京", "then orth east corner北京"
    assert digest(a, SPACES, "char") == digest(b, SPACES, "char")
    assert digest(a, SPACES) == digest(a, PLAIN) != digest(b, SPACES)


@pytest.mark.parametrize("options", [ACCENTS, SYMBOLS, ALL_THREE, EVERYTHING])
def test_all_functions_see_the_same_words(options):
    texts = random_texts(
        150, [*"ab1 -!(+)'é\u0301œ中ﷺ\ufe0f👍\xad", "word ", " ", "<b>", "&eacute;", "\n> ", "http://a.b "], longest=60
    )
    contents = [text.encode() for text in texts]
    in_order, prints = words_in_order(contents, options), fingerprints(contents, options)
    sets = shingle_texts(contents, "char", 3, options).sets
    for row, text in enumerate(texts):
        words = split_words(text, options)
        assert words.hashes.tolist() == in_order.row(row).tolist()
        assert set(prints.row(row)) <= set(locate(words).fingerprints)
        assert set(shingle_sequence(contents[row], "char", 3, options)) == set(sets.row(row))
        assert TextSize.of(contents[row], options).words >= len(words.hashes)
        assert (words.origins[:, 0] < words.origins[:, 1]).all()
        assert (words.origins <= len(text)).all()


def test_words_point_into_the_text_as_it_was_sent():
    text = "\u0301 cafe\u0301 Œuf ❤\ufe0f ـكَتَبَ -5"
    words = split_words(text, ALL_THREE)
    assert [text[start:end] for start, end in words.origins] == ["cafe\u0301", "Œuf", "❤\ufe0f", "كَتَبَ", "-", "5"]
    assert words.are_symbols().tolist() == [False, False, True, False, True, False]


def test_passages_point_into_the_text_as_it_was_sent():
    copied = "Le <b>caf&eacute;</b> de l'e\u0301te\u0301 (https://a.example/x) coûte 3 &euro;"
    a = f"> quoted words\n<p class='x'>{copied}</p>"
    b = "le cafe de l'ete coute 3 €"
    comparison = neardup.compare_texts(a, b, ignore=["accents", "markup", "urls", "quotes"], symbols=True)
    assert comparison.similarity == 1
    assert comparison.passages == [(a.index(copied), a.index("</p>"), 0, len(b))]


def test_shingles_are_spelt_as_they_are_compared():
    measure = TextMeasure(unit="char", size=4, hashes=1, options=ALL_THREE)
    assert measure.spell("Où a + b".encode(), [0, 1]) == ["oua+", "ua+b"]


GOLDEN_TEXT = "Dégâts: ذَهَبَ ёж, мой Łódź ἀρχῇ. If (a >= -1 || !c) x != 5! - well-known ❤️ C# costs 3 € 中文"


@pytest.mark.parametrize(
    ("options", "unit", "golden"),
    [
        (ACCENTS, "word", "9d82e7a1d0540d3c"),
        (SYMBOLS, "word", "59a1b9b5762c9b4d"),
        (SPACES, "char", "a5589ae3d08a8d26"),
        (ALL_THREE, "char", "a1ec3bbb76de02c9"),
    ],
)
def test_hashes_never_change(options, unit, golden):
    shingled = shingle_texts([GOLDEN_TEXT.encode()], unit, 3, options)
    parts = (shingled.sets.values, shingled.digests, fingerprints([GOLDEN_TEXT.encode()], options).values)
    assert hashlib.sha256(np.concatenate(parts).astype("<u8").tobytes()).hexdigest()[:16] == golden


def test_the_tables_never_change():
    assert hashlib.sha256(option_tables.PATH.read_bytes()).hexdigest()[:16] == "45116d022ef9a845"


def test_the_library_takes_the_settings_as_keywords():
    a, b = "Voilà: l'été 2024 à Nîmes. Sent from my phone", "voila l'ete 2025 a Nimes"
    comparison = neardup.compare_texts(a, b, "word", 1, ignore={"accents"}, boilerplate_text=["Sent from my phone"])
    similarity, _, _, passages = comparison
    assert (similarity, comparison.numbers_agree) == (5 / 7, None)
    assert passages == comparison.passages
    assert neardup.compare_texts("Ça a e\u0301te\u0301", "ca a ete", ignore=["accents"]).passages == [(0, 10, 0, 8)]
    assert neardup.compare_texts(a, b, same_numbers=True).numbers_agree is False
    assert neardup.compare_texts(a, "2024", same_numbers=True).numbers_agree is True
    assert neardup.compare_texts("12 + 4", "12 - 4", preset="code").similarity == 0
    assert neardup.compare_texts("12 + 4", "12 - 4", preset="code", symbols=False).similarity == 1
    first, second = neardup.signatures(["un café noir", "UN CA-FE NOIR"], preset="noisy")
    assert (first == second).all()


@pytest.mark.parametrize(
    ("keywords", "named"),
    [
        ({"ignore": "accents"}, "`ignore`"),
        ({"ignore": ["accent"]}, "'accents'"),
        ({"ignore": ["spaces"]}, "'char'"),
        ({"preset": "citations"}, "fields of records"),
        ({"preset": "ocr", "size": 2}, "`preset`"),
        ({"preset": "code", "size": 0}, "`size`"),
        ({"preset": "default", "unit": "token"}, "'token'"),
        ({"symbols": "yes"}, "`symbols`"),
        ({"size": 0}, "1 to 64"),
    ],
)
def test_keywords_are_checked(keywords, named):
    for call in (lambda: neardup.compare_texts("a", "b", **keywords), lambda: neardup.signatures(["a"], **keywords)):
        with pytest.raises(neardup.InputError, match=named) as refusal:
            call()
        assert refusal.value.code == "invalid_settings"
