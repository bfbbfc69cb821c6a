"""Alignment: what a reader expects of it, its guarantee, and its kernels."""

import random
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from neardup.passages import GUARANTEED_WORDS, Passage, align, containment
from neardup.passages.boxes import A_END, A_START, B_END, B_START, join_boxes
from neardup.passages.numbering import assign_ids, occurrences
from neardup.passages.terms import read_terms
from neardup.text.words import split_words


class Script(NamedTuple):
    letters: str | list[str]
    longest_word: int
    space: str
    """What goes between words."""
    stop: str
    """What goes after a sentence."""


SCRIPTS = {
    "latin": Script("abcdefghijklmnopqrstuvwxyz", 9, " ", ". "),
    "cyrillic": Script("абвгдежзиклмнопрстуфхцчшэюя", 10, " ", ". "),
    "arabic": Script("ابتثجحخدذرزسشصضطظعغفقكلمنهوي", 7, " ", ". "),
    "hangul": Script([chr(point) for point in range(0xAC00, 0xD7A4, 28)], 4, " ", ". "),
    "han": Script([chr(point) for point in range(0x4E00, 0x5600)], 2, "", "。"),
    "kana": Script([chr(point) for point in range(0x3041, 0x3094)], 4, "", "。"),
    "thai": Script([chr(point) for point in range(0x0E01, 0x0E2F)], 7, "", " "),
}


VOCABULARY_SIZE = 5000


class Surrounded(NamedTuple):
    """A text, and where the words that were put in its middle start and end."""

    text: str
    start: int
    end: int


class Writer:
    """Writes sentences of a made-up language whose words follow Zipf's law, the short ones being the common ones."""

    def __init__(self, script="latin", seed=0):
        self.random = random.Random(seed)
        letters, longest_word, self.space, self.stop = SCRIPTS[script]

        def make_word():
            length = self.random.randint(2, longest_word)
            return "".join(self.random.choices(letters, k=length))

        made = [make_word() for _ in range(VOCABULARY_SIZE)]
        self.vocabulary = sorted(made, key=lambda word: len(word) + 8 * self.random.random())
        frequencies = 1 / np.arange(3, VOCABULARY_SIZE + 3)
        self.cumulative = np.cumsum(frequencies).tolist()

    def words(self, count):
        return self.random.choices(self.vocabulary, cum_weights=self.cumulative, k=count)

    def sentences(self, count):
        return [self.words(self.random.randint(10, 20)) for _ in range(count)]

    def edited(self, sentences, share):
        """Replace about `share` of the words by random ones."""

        def edit(word):
            return self.words(1)[0] if self.random.random() < share else word

        return [[edit(word) for word in sentence] for sentence in sentences]

    def write(self, sentences):
        return "".join(self.space.join(words) + self.stop for words in sentences)

    def text(self, sentence_count):
        return self.write(self.sentences(sentence_count))

    def surround(self, middle, sentence_count=40):
        """Put unrelated sentences before and after `middle`."""
        before = self.text(sentence_count)
        end = len(before) + len(middle.removesuffix(self.stop))
        return Surrounded(before + middle + self.text(sentence_count), len(before), end)


@pytest.fixture(params=SCRIPTS)
def writer(request):
    return Writer(request.param)


def passages(a, b):
    return align(split_words(a), split_words(b))


def the_middles(a, b):
    """Return the passage that pairs the middles of two `Surrounded` texts."""
    return Passage(a.start, a.end, b.start, b.end)


@pytest.mark.parametrize("text", ["ok", "Mind the gap", "你好", "สวัสดี", "a " * 50 + "a"])
def test_identical_texts_are_one_passage(text):
    (found,) = passages(text, text)
    assert found == (0, len(text), 0, len(text))
    assert {type(edge) for edge in found} == {int}


@pytest.mark.parametrize(("a", "b"), [("", ""), ("?!", "?!"), ("", "words"), ("words", " "), ("yes", "no")])
def test_nothing_in_common(a, b):
    assert passages(a, b) == []


def test_offsets_are_those_of_the_texts_as_given():
    a = "👍 Die ﬁnale Stra\u00adße zum Cafe\u0301"
    b = "½ ﷺ: DIE FINALE STRASSE ZUM CAFÉ, bitte"
    (found,) = passages(a, b)
    assert a[found.a_start : found.a_end] == a[2:]
    assert b[found.b_start : found.b_end] == "DIE FINALE STRASSE ZUM CAFÉ"


def test_a_short_text_is_found_once_in_a_longer_one():
    assert passages("the", "on the mat, the cat") == [(0, 3, 3, 6)]
    assert passages("on the mat, the cat", "the") == [(3, 6, 0, 3)]


def test_a_short_sentence_survives_an_edit():
    a = "The night ferry leaves the northern pier at eleven, weather permitting"
    b = a.replace("northern", "old")
    assert passages(a, b) == [(0, len(a), 0, len(b))]
    assert passages(a, "The night shift at the bakery ends before the first tram runs") == []


def test_unrelated_texts_share_nothing(writer):
    for sentence_count in (1, 3, 10, 30, 100, 1000):
        assert passages(writer.text(sentence_count), writer.text(sentence_count)) == []


def test_codes_that_begin_alike_are_different_words():
    a = " ".join(f"order{code}" for code in range(1000, 1100))
    b = " ".join(f"order{code}" for code in range(2000, 2100))
    assert passages(a, b) == []


def test_a_verbatim_paragraph_has_exact_bounds(writer):
    paragraph = writer.text(4)
    a = writer.surround(paragraph)
    b = writer.surround(paragraph)
    assert passages(a.text, b.text) == [the_middles(a, b)]


def test_a_quotation_is_not_widened_to_its_sentence():
    writer = Writer()
    quoted = " ".join(writer.words(40))
    a = writer.surround(f"says {quoted} says again. ").text
    b = writer.surround(f"wrote {quoted} wrote again. ").text
    (found,) = passages(a, b)
    assert a[found.a_start : found.a_end] == b[found.b_start : found.b_end] == quoted


@pytest.mark.parametrize("shuffled", [False, True])
def test_an_edited_passage_is_one_passage(writer, shuffled):
    original = writer.sentences(12)
    copy = writer.edited(original, 0.2)
    if shuffled:
        writer.random.shuffle(copy)
    a = writer.surround(writer.write(copy))
    b = writer.surround(writer.write(original))
    (found,) = passages(a.text, b.text)
    misplaced = np.abs(np.subtract(found, the_middles(a, b))).sum()
    copied_length = (a.end - a.start) + (b.end - b.start)
    assert misplaced < copied_length / 8


@pytest.mark.parametrize("position", [6, 30, -7])
def test_one_changed_word_does_not_cut_a_paragraph(position):
    writer = Writer()
    words = writer.words(70)
    changed = [*words[:position], "changed", *words[position + 1 :]]
    a = writer.surround(writer.write([changed]))
    b = writer.surround(writer.write([words]))
    assert passages(a.text, b.text) == [the_middles(a, b)]


def test_inflected_words_still_match():
    writer = Writer()
    original = writer.sentences(5)

    def inflected(word):
        return word + "en" if len(word) >= 5 else word

    copy = [[inflected(word) for word in sentence] for sentence in original]
    a = writer.surround(writer.write(copy))
    b = writer.surround(writer.write(original))
    assert passages(a.text, b.text) == [the_middles(a, b)]


@pytest.mark.parametrize(("a_gap", "b_gap"), [(5, 5), (0, 20), (20, 0)])
@pytest.mark.parametrize("share", [0, 0.1])
def test_separate_passages_stay_separate(writer, a_gap, b_gap, share):
    first = writer.sentences(5)
    second = writer.sentences(5)
    a = writer.write(writer.edited(first, share) + writer.sentences(a_gap) + writer.edited(second, share))
    b = writer.write(second + writer.sentences(b_gap) + first)
    early, late = passages(a, b)
    assert early.a_start < late.a_start
    assert late.b_start < early.b_start


def test_a_paragraph_is_found_in_each_place_it_occurs():
    writer = Writer()
    paragraph = writer.text(4)
    between = writer.text(10)
    twice = paragraph + between + paragraph
    size = len(paragraph) - len(writer.stop)
    again = len(paragraph + between)
    assert passages(paragraph, twice) == [(0, size, 0, size), (0, size, again, again + size)]
    assert passages(twice, paragraph) == [(0, size, 0, size), (again, again + size, 0, size)]


def test_long_texts():
    writer = Writer()
    original = writer.sentences(10_000)
    a = writer.write(original)
    edited = writer.write(writer.edited(original, 0.15))
    assert passages(a, a) == [(0, len(a) - 2, 0, len(a) - 2)]
    assert passages(a, edited) == [pytest.approx((0, len(a), 0, len(edited)), abs=100)]
    assert passages(a, writer.text(10_000)) == []


@pytest.mark.parametrize("unit", ["spam ", "spam and eggs ", "哈"])
def test_repetition_is_one_passage(unit):
    a = (unit * 200_000).strip()
    b = (unit * 70_000).strip()
    assert passages(a, b) == [(0, len(a), 0, len(b))]


def windows_of(words):
    """Return the run of `GUARANTEED_WORDS` that starts at each word."""
    starts = range(len(words) - GUARANTEED_WORDS + 1)
    return [tuple(words[start : start + GUARANTEED_WORDS]) for start in starts]


def assert_covered(words, space, spans, shared_windows):
    """Check that spans of characters cover each shared window in a text of one-letter words."""
    characters_per_word = 1 + len(space)
    covered_characters = np.zeros(characters_per_word * len(words), bool)
    for start, end in spans:
        covered_characters[start:end] = True
    covered_words = covered_characters[::characters_per_word]
    for start, window in enumerate(windows_of(words)):
        if window in shared_windows:
            assert covered_words[start : start + GUARANTEED_WORDS].all()


@settings(max_examples=150)
@given(st.sampled_from(list(SCRIPTS)), st.sampled_from([2, 3, 20]), st.integers(0, 1500), st.integers(0, 2**32))
def test_every_guaranteed_run_is_covered_in_both_texts(script, letter_count, padding, seed):
    """One-letter words from a small alphabet are the worst case: no seed is rare and no word is evidence."""
    rng = random.Random(seed)
    alphabet = SCRIPTS[script].letters[:letter_count]
    space = SCRIPTS[script].space

    def words(count):
        return rng.choices(alphabet, k=count)

    run = words(GUARANTEED_WORDS)
    a = words(padding) + run + words(padding) + run * rng.randrange(3)
    b = words(padding) + run + words(padding) + run * rng.randrange(3)
    found = passages(space.join(a), space.join(b))
    assert found == sorted(found)
    shared = set(windows_of(a)) & set(windows_of(b))
    assert_covered(a, space, [(passage.a_start, passage.a_end) for passage in found], shared)
    assert_covered(b, space, [(passage.b_start, passage.b_end) for passage in found], shared)


@given(st.text("ab ß.漢ก\u0301ﷺ1", max_size=120), st.text("ab ß.漢ก\u0301ﷺ1", max_size=120))
def test_passages_lie_inside_any_texts(a, b):
    for found in passages(a + b, b + a):
        assert 0 <= found.a_start < found.a_end <= len(a + b)
        assert 0 <= found.b_start < found.b_end <= len(a + b)


def test_containment_counts_each_word_once():
    words = split_words("one, two, three, four!")
    assert containment([], words) == containment([], split_words("")) == 0
    assert containment([Passage(5, 15, 0, 1), Passage(0, 8, 9, 10), Passage(5, 8, 2, 3)], words) == 3 / 4
    assert containment(align(words, split_words("zero one two three four five")), words) == 1


def test_terms_are_stems_except_in_codes_and_unspaced_scripts():
    terms = read_terms(split_words("Walking home. Walkie 12345a"), split_words("12345b 東京。東京 東北"))
    assert terms.b_start == 4
    assert terms.ids.tolist() == [0, 1, 0, 2, 3, 4, 5, 4, 6, 7, 8]
    assert np.diff(terms.offsets).tolist() == [7, 4, 6, 6, 6, 3, 3, 3, 3, 3, 3]
    assert terms.shares.tolist() == [1] * 5 + [3 / 5] * 6
    assert np.flatnonzero(terms.breaks).tolist() == [0, 2, 4, 7, 11]


@given(st.lists(st.sampled_from([0, 1, 1 << 20, 1 << 40, 2**64 - 1]) | st.integers(0, 2**64 - 1)))
def test_ids_follow_first_appearance_and_lead_back_to_their_places(hashes):
    distinct = list(dict.fromkeys(hashes))
    ids, count = assign_ids(np.array(hashes, np.uint64))
    assert ids.tolist() == [distinct.index(value) for value in hashes]
    assert count == len(distinct)
    places, bounds = occurrences(ids, count)
    for its_id, wanted in enumerate(distinct):
        expected = [place for place, value in enumerate(hashes) if value == wanted]
        assert places[bounds[its_id] : bounds[its_id + 1]].tolist() == expected


@given(st.lists(st.tuples(st.integers(0, 80), st.integers(1, 9), st.integers(0, 80), st.integers(1, 9)), max_size=12))
def test_joined_boxes_are_tight_gapless_and_apart(corners):
    rows = [(a, a + width, b, b + height) for a, width, b, height in corners]
    boxes = np.array(rows, np.int64).reshape(-1, 4)
    sides = [(A_START, A_END), (B_START, B_END)]
    gap = 5
    joined, groups = join_boxes(boxes, np.arange(100), gap)
    for group, box in enumerate(joined):
        for start, end in sides:
            reached = set()
            for member in boxes[groups == group]:
                reached.update(range(member[start], member[end] + gap))
            assert reached == set(range(box[start], box[end] + gap))
    for one, other in combinations(joined, 2):
        distances = [max(one[start], other[start]) - min(one[end], other[end]) for start, end in sides]
        assert max(distances) > gap
