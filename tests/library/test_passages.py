"""Alignment: what a reader expects of it, its guarantee, and its kernels."""

import random
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from neardup.passages import GUARANTEED_WORDS, Passage, align, containment
from neardup.passages.boxes import join
from neardup.passages.numbering import number, occurrences
from neardup.passages.terms import read_terms
from neardup.text.words import split_words

# The letters of a script, the longest word to make of them, and what goes between words and after a sentence.
SCRIPTS = {
    "latin": ("abcdefghijklmnopqrstuvwxyz", 9, " ", ". "),
    "cyrillic": ("абвгдежзиклмнопрстуфхцчшэюя", 10, " ", ". "),
    "arabic": ("ابتثجحخدذرزسشصضطظعغفقكلمنهوي", 7, " ", ". "),
    "hangul": ([chr(point) for point in range(0xAC00, 0xD7A4, 28)], 4, " ", ". "),
    "han": ([chr(point) for point in range(0x4E00, 0x5600)], 2, "", "。"),
    "kana": ([chr(point) for point in range(0x3041, 0x3094)], 4, "", "。"),
    "thai": ([chr(point) for point in range(0x0E01, 0x0E2F)], 7, "", " "),
}


class Writer:
    """Sentences of a made-up language whose words follow Zipf's law, the short ones being the common ones."""

    def __init__(self, script="latin", seed=0):
        self.random = random.Random(seed)
        letters, longest, self.space, self.stop = SCRIPTS[script]
        made = ("".join(self.random.choices(letters, k=self.random.randint(2, longest))) for _ in range(5000))
        self.vocabulary = sorted(made, key=lambda word: len(word) + 8 * self.random.random())
        self.cumulative = np.cumsum(1 / np.arange(3, 5003)).tolist()

    def words(self, count):
        return self.random.choices(self.vocabulary, cum_weights=self.cumulative, k=count)

    def sentences(self, count):
        return [self.words(self.random.randint(10, 20)) for _ in range(count)]

    def edited(self, sentences, share):
        return [[self.words(1)[0] if self.random.random() < share else word for word in words] for words in sentences]

    def write(self, sentences):
        return "".join(self.space.join(words) + self.stop for words in sentences)

    def text(self, sentence_count):
        return self.write(self.sentences(sentence_count))

    def surround(self, middle, sentence_count=40):
        """A text with `middle` inside it, and where the words of `middle` start and end."""
        before = self.text(sentence_count)
        end = len(before) + len(middle.removesuffix(self.stop))
        return before + middle + self.text(sentence_count), len(before), end


@pytest.fixture(params=SCRIPTS)
def writer(request):
    return Writer(request.param)


def passages(a, b):
    return align(split_words(a), split_words(b))


@pytest.mark.parametrize("text", ["ok", "Mind the gap", "你好", "สวัสดี", "a " * 50 + "a"])
def test_identical_texts_are_one_passage(text):
    (found,) = passages(text, text)
    assert found == (0, len(text), 0, len(text))
    assert {type(edge) for edge in found} == {int}


@pytest.mark.parametrize(("a", "b"), [("", ""), ("?!", "?!"), ("", "words"), ("words", " "), ("yes", "no")])
def test_nothing_in_common(a, b):
    assert passages(a, b) == []


def test_offsets_are_those_of_the_texts_as_given():
    a, b = "👍 Die ﬁnale Stra\u00adße zum Cafe\u0301", "½ ﷺ: DIE FINALE STRASSE ZUM CAFÉ, bitte"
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
    a, b = (" ".join(f"order{code}" for code in range(first, first + 100)) for first in (1000, 2000))
    assert passages(a, b) == []


def test_a_verbatim_paragraph_has_exact_bounds(writer):
    paragraph = writer.text(4)
    (a, *in_a), (b, *in_b) = writer.surround(paragraph), writer.surround(paragraph)
    assert passages(a, b) == [(*in_a, *in_b)]


def test_a_quotation_is_not_widened_to_its_sentence():
    writer = Writer()
    quoted = " ".join(writer.words(40))
    a, b = (writer.surround(f"{verb} {quoted} {verb} again. ")[0] for verb in ("says", "wrote"))
    (found,) = passages(a, b)
    assert a[found.a_start : found.a_end] == b[found.b_start : found.b_end] == quoted


@pytest.mark.parametrize("shuffled", [False, True])
def test_an_edited_passage_is_one_passage(writer, shuffled):
    original = writer.sentences(12)
    copy = writer.edited(original, 0.2)
    if shuffled:
        writer.random.shuffle(copy)
    (a, *in_a), (b, *in_b) = writer.surround(writer.write(copy)), writer.surround(writer.write(original))
    (found,) = passages(a, b)
    misplaced = np.abs(np.subtract(found, (*in_a, *in_b))).sum()
    assert misplaced < (in_a[1] - in_a[0] + in_b[1] - in_b[0]) / 8


@pytest.mark.parametrize("position", [6, 30, -7])
def test_one_changed_word_does_not_cut_a_paragraph(position):
    writer = Writer()
    words = writer.words(70)
    changed = [*words[:position], "changed", *words[position + 1 :]]
    (a, *in_a), (b, *in_b) = writer.surround(writer.write([changed])), writer.surround(writer.write([words]))
    assert passages(a, b) == [(*in_a, *in_b)]


def test_inflected_words_still_match():
    writer = Writer()
    original = writer.sentences(5)
    copy = [[word + "en" * (len(word) >= 5) for word in words] for words in original]
    (a, *in_a), (b, *in_b) = writer.surround(writer.write(copy)), writer.surround(writer.write(original))
    assert passages(a, b) == [(*in_a, *in_b)]


@pytest.mark.parametrize(("a_gap", "b_gap"), [(5, 5), (0, 20), (20, 0)])
@pytest.mark.parametrize("share", [0, 0.1])
def test_separate_passages_stay_separate(writer, a_gap, b_gap, share):
    first, second = writer.sentences(5), writer.sentences(5)
    a = writer.write(writer.edited(first, share) + writer.sentences(a_gap) + writer.edited(second, share))
    b = writer.write(second + writer.sentences(b_gap) + first)
    early, late = passages(a, b)
    assert early.a_start < late.a_start
    assert late.b_start < early.b_start


def test_a_paragraph_is_found_in_each_place_it_occurs():
    writer = Writer()
    paragraph, between = writer.text(4), writer.text(10)
    size, again = len(paragraph) - len(writer.stop), len(paragraph + between)
    assert passages(paragraph, paragraph + between + paragraph) == [(0, size, 0, size), (0, size, again, again + size)]
    assert passages(paragraph + between + paragraph, paragraph) == [(0, size, 0, size), (again, again + size, 0, size)]


def test_long_texts():
    writer = Writer()
    original = writer.sentences(10_000)
    a, edited = writer.write(original), writer.write(writer.edited(original, 0.15))
    assert passages(a, a) == [(0, len(a) - 2, 0, len(a) - 2)]
    assert passages(a, edited) == [pytest.approx((0, len(a), 0, len(edited)), abs=100)]
    assert passages(a, writer.text(10_000)) == []


@pytest.mark.parametrize("unit", ["spam ", "spam and eggs ", "哈"])
def test_repetition_is_one_passage(unit):
    a, b = (unit * 200_000).strip(), (unit * 70_000).strip()
    assert passages(a, b) == [(0, len(a), 0, len(b))]


@settings(max_examples=150)
@given(st.sampled_from(list(SCRIPTS)), st.sampled_from([2, 3, 20]), st.integers(0, 1500), st.integers(0, 2**32))
def test_every_guaranteed_run_is_covered_in_both_texts(script, letter_count, padding, seed):
    """One-letter words from a small alphabet are the worst case: no seed is rare and no word is evidence."""
    chance, (letters, _, space, _) = random.Random(seed), SCRIPTS[script]

    def words(count):
        return chance.choices(letters[:letter_count], k=count)

    run = words(GUARANTEED_WORDS)
    texts = [words(padding) + run + words(padding) + run * chance.randrange(3) for _ in range(2)]
    found = passages(*map(space.join, texts))
    assert found == sorted(found)
    windows = [[tuple(text[i : i + len(run)]) for i in range(len(text) - len(run) + 1)] for text in texts]
    shared, step = set(windows[0]) & set(windows[1]), 1 + len(space)
    for side, text in enumerate(texts):
        covered = np.zeros(step * len(text), bool)
        for passage in found:
            covered[passage[2 * side] : passage[2 * side + 1]] = True
        for start, window in enumerate(windows[side]):
            assert window not in shared or covered[::step][start : start + len(run)].all()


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


def test_terms():
    terms = read_terms(split_words("Walking home. Walkie 12345a"), split_words("12345b 東京。東京 東北"))
    assert terms.b_start == 4
    assert terms.ids.tolist() == [0, 1, 0, 2, 3, 4, 5, 4, 6, 7, 8]
    assert np.diff(terms.offsets).tolist() == [7, 4, 6, 6, 6, 3, 3, 3, 3, 3, 3]
    assert terms.shares.tolist() == [1] * 5 + [3 / 5] * 6
    assert np.flatnonzero(terms.breaks).tolist() == [0, 2, 4, 7, 11]


@given(st.lists(st.sampled_from([0, 1, 1 << 20, 1 << 40, 2**64 - 1]) | st.integers(0, 2**64 - 1)))
def test_numbering(keys):
    distinct = list(dict.fromkeys(keys))
    ids, count = number(np.array(keys, np.uint64))
    assert (ids.tolist(), count) == ([distinct.index(key) for key in keys], len(distinct))
    places, bounds = occurrences(ids, count)
    for index, key in enumerate(distinct):
        assert places[bounds[index] : bounds[index + 1]].tolist() == [i for i, k in enumerate(keys) if k == key]


@given(st.lists(st.tuples(st.integers(0, 80), st.integers(1, 9), st.integers(0, 80), st.integers(1, 9)), max_size=12))
def test_joined_boxes_are_tight_gapless_and_apart(corners):
    boxes = np.array([(a, a + width, b, b + height) for a, width, b, height in corners], np.int64).reshape(-1, 4)
    gap = 5
    joined, groups = join(boxes, np.arange(100), gap)
    for group, box in enumerate(joined):
        for side in (0, 2):
            reached = {i for member in boxes[groups == group] for i in range(member[side], member[side + 1] + gap)}
            assert reached == set(range(box[side], box[side + 1] + gap))
    for one, other in combinations(joined, 2):
        assert (np.maximum(one[::2], other[::2]) - np.minimum(one[1::2], other[1::2])).max() > gap
