"""Normalisation, words and shingles, held against their plain versions."""

import sys
import unicodedata

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from neardup.errors import InputError
from neardup.text.shingles import shingle_sequence, shingle_texts, shingle_tokens
from neardup.text.words import split_words
from tests import plain

# What later Unicode versions normalise is left alone by the frozen tables, so a newer Python is no judge of it.
SAME_UNICODE = unicodedata.unidata_version == "14.0.0"
TRICKY = "aeoAZ9 \t.-'ßİǅﬁ½™ﷺ\u0301\u0323\u0308\u0345\u0344\u00ad\u200d\ufeff"
TRICKY += "ᾳΣς각가\u1100\u1161\u11a8ㅏｶﾞが漢กำ่\u0f73\u0b47\u0b3e👍"
SURROGATES = range(0xD800, 0xE000)
LAST_CODE_POINT = None if SAME_UNICODE else 0x1BFF

characters = st.sampled_from(TRICKY) | st.characters(codec="utf-8", max_codepoint=LAST_CODE_POINT)
texts = st.text(characters, max_size=40)


def normalised(text):
    return "".join(map(chr, split_words(text).points))


def python_can_judge(character):
    """Under another Unicode version, leave out characters added since 3.2, and capitals, whose folding may differ."""
    return SAME_UNICODE or unicodedata.ucd_3_2_0.category(character) not in ("Cn", "Lu")


def test_every_character_normalises_as_unicode_says():
    everything = [chr(point) for point in range(sys.maxunicode + 1) if point not in SURROGATES]
    known = [character for character in everything if python_can_judge(character)]
    for separator in ("", " ", "a"):
        text = separator.join(known)
        assert normalised(text) == plain.normalise(text)


@settings(max_examples=1000)
@given(texts)
def test_words_equal_the_plain_version(text):
    words = split_words(text)
    found = [words.word(index) for index in range(len(words.hashes))]
    assert normalised(text) == plain.normalise(text)
    assert found == plain.words(text)
    assert len(set(found)) == len(set(words.hashes.tolist()))


@given(texts)
def test_origins_point_at_the_text_as_given(text):
    words = split_words(text)
    for index, (start, end) in enumerate(words.origins):
        assert words.word(index) in plain.normalise(text[start:end])


def test_a_pile_of_accents_is_sorted():
    text = "a" + "\u0301\u0323" * 2000
    assert normalised(text) == plain.normalise(text)


def test_a_lone_surrogate_is_named():
    with pytest.raises(InputError, match=r"U\+D800 at 2"):
        split_words("ab\ud800")


@settings(max_examples=300)
@given(st.lists(texts, min_size=2, max_size=4), texts, st.sampled_from(["word", "char"]), st.integers(1, 5))
def test_shingle_sets_overlap_as_the_plain_ones_do(heads, tail, unit, size):
    documents = [head + tail for head in heads]
    sets = shingle_texts([text.encode() for text in documents], unit, size).sets
    hashed = [sets.row(index).tolist() for index in range(len(documents))]
    expected = [plain.shingles(text, unit, size) for text in documents]
    assert [len(row) for row in hashed] == [len(members) for members in expected]
    assert len(set(hashed[0]) & set(hashed[1])) == len(expected[0] & expected[1])
    assert set(shingle_sequence(documents[0].encode(), unit, size).tolist()) == set(hashed[0])


def test_text_that_grows_when_normalised_fits():
    text = "ﷺ" * 5000
    sets = shingle_texts([text.encode()] * 3, "char", 4).sets
    expected_size = len(plain.shingles(text, "char", 4))
    assert sets.sizes().tolist() == [expected_size] * 3


def test_digests_are_equal_only_for_the_same_normalised_text():
    documents = ["Ｈello,  world", "hello world!", "world hello", "!", "?"]
    digests = shingle_texts([text.encode() for text in documents]).digests
    assert digests[0] == digests[1]
    assert len(set(digests.tolist())) == 4


@given(st.lists(st.lists(st.binary(max_size=3), max_size=8), min_size=1, max_size=5))
def test_tokens_are_sets(documents):
    first_reversed_and_repeated = documents[0][::-1] * 2
    shingled = shingle_tokens([*documents, first_reversed_and_repeated])
    assert shingled.sets.sizes().tolist()[:-1] == [len(set(tokens)) for tokens in documents]
    assert shingled.digests[0] == shingled.digests[-1]
    assert len(np.unique(shingled.sets.values)) == len({token for tokens in documents for token in tokens})


@given(st.lists(st.text(st.sampled_from("aZ09aZ09 @[`{/:\x10\x00_") | st.characters(max_codepoint=127), max_size=200)))
def test_ascii_texts_are_hashed_as_any_other(texts):
    texts = [*texts, "x" * 64, "abcdefgh abcdefghi", "".join(map(chr, range(128)))]
    quick = shingle_texts([text.encode() for text in texts], size=1)
    ordinary = shingle_texts([f"{text}\N{NO-BREAK SPACE}".encode() for text in texts], size=1)
    assert quick.sets.row_bytes() == ordinary.sets.row_bytes()
    assert quick.digests.tolist() == ordinary.digests.tolist()
