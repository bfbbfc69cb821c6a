"""Many texts, compared with each other by their passages."""

import random

import pytest

import neardup
from neardup.passages.many import comparing
from neardup.passages.many.candidates import MAX_SMALL_TEXTS
from neardup.passages.many.common import MAX_HOLDERS
from neardup.text.options import PLAIN
from tests.corpus import edited, text
from tests.essays import QUESTION, SHARING, essays


def names(found):
    return {(pair.a, pair.b) for pair in found.pairs}


def says(found, words):
    return any(words in sentence for sentence in found.blind_spots)


@pytest.fixture
def alignments(monkeypatch):
    calls = []
    align = comparing.align
    monkeypatch.setattr(comparing, "align", lambda *arguments: calls.append(1) or align(*arguments))
    return calls


@pytest.mark.parametrize("count", [30, MAX_SMALL_TEXTS + 20])
def test_a_class_that_all_quote_the_question(count, alignments):
    texts = essays(count)
    found = neardup.compare_all(texts)
    assert names(found) == SHARING
    assert found.common_passages == [neardup.CommonPassage(QUESTION.removesuffix("."), count)]
    assert says(found, "ignored as common text") and not says(found, "cannot be told")
    assert says(found, "too much text") == (count > 30)
    assert len(alignments) == (435 if count == 30 else len(SHARING))

    shares = [max(pair.a_in_b, pair.b_in_a) for pair in found.pairs]
    assert shares == sorted(shares, reverse=True)
    identical, inside = found.pairs[:2]
    assert (identical.a, identical.a_in_b, identical.b_in_a) == ("essay-00", 1, 1)
    assert (inside.a, inside.a_in_b, inside.b_in_a) == ("essay-02", 1, 0.2)
    (passage,) = inside.passages
    assert texts[inside.a][passage.a_start : passage.a_end] == text("short", 50)
    assert texts[inside.b][passage.b_start : passage.b_end] == text("short", 50)


def test_common_text_can_be_counted():
    found = neardup.compare_all([f"{QUESTION} {text(number)}" for number in range(7)], keep_common=True)
    assert (len(found.pairs), found.common_passages) == (21, [])


def test_a_question_that_a_minority_quote_is_counted_and_pointed_out():
    found = neardup.compare_all([f"{QUESTION * (number < 7)} {text(number)}" for number in range(15)])
    assert len(found.pairs) == 21
    assert says(found, "7 documents hold “Was the harbour ferry good for the town…”")


def test_a_source_and_five_copies_are_found_even_if_they_are_all_there_is():
    assert len(neardup.compare_all([f"{text('source', 30)} {text(number)}" for number in range(6)]).pairs) == 15


def test_an_essay_that_most_hand_in_is_not_common_text_and_the_question_still_is():
    texts = [f"{QUESTION} {text(max(number, 11), 100)}" for number in range(20)]
    found = neardup.compare_all(texts)
    assert names(found) == {(a, b) for b in range(12) for a in range(b)}
    assert {(pair.a_in_b, pair.b_in_a) for pair in found.pairs} == {(1, 1)}


def test_boilerplate_is_ignored_in_a_set_of_any_size_and_its_phrases_are_not():
    run = f"{text(1, 10)} on the river itself {text(2, 11)}"
    texts = [f"{QUESTION} {text('a')} {run}", f"{run} {text('b')} {QUESTION.upper()}", f"{text('c')} {QUESTION}"]
    assert len(neardup.compare_all(texts).pairs) == 3
    found = neardup.compare_all([*texts, QUESTION, QUESTION], boilerplate_text=[QUESTION])
    assert [(pair.a, pair.b, pair.a_in_b) for pair in found.pairs] == [(3, 4, 1), (0, 1, 25 / 85)]
    assert says(found, "boilerplate")


@pytest.mark.parametrize("letters", ["abcdefgh", "天地玄黄宇宙洪荒日月盈昃辰宿列张寒来暑往秋收冬藏"])
def test_a_run_of_25_words_is_found_in_a_large_set_though_its_phrases_are_everywhere(letters):
    rng = random.Random(0)
    gap = " " if letters.isascii() else ""
    run = gap.join(rng.choices(letters, k=25))
    texts = [f"{text(number, 30)} {run[number % 7 + 2 :][:20]}" for number in range(MAX_SMALL_TEXTS)]
    texts += [f"{text('a', 300)} {run} {text('b')}", f"😀 {run} {text('c')}"]
    (pair,) = [pair for pair in neardup.compare_all(texts, keep_common=True).pairs if pair.a == MAX_SMALL_TEXTS]
    assert run in texts[pair.a][pair.passages[0].a_start : pair.passages[0].a_end]
    assert run in texts[pair.b][pair.passages[0].b_start : pair.passages[0].b_end]


def test_a_flood_of_copies_takes_linear_work_and_each_is_in_a_pair(alignments):
    count = MAX_HOLDERS + 20
    found = neardup.compare_all([f"{text('flood')} {number}" for number in range(count)])
    assert names(found) == {(0, number) for number in range(1, count)}
    assert len(alignments) == count - 1
    assert says(found, f"{count} documents hold a run")


def test_what_is_left_out_is_said():
    texts = {"blank": " ", "yes": "Yes", "yes too": "YES!", "long": f"Yes {text(0)}", "edit": edited(text(0), 0)}
    found = neardup.compare_all(texts | {"part": f"{text(0)[:200]} {text(1)}"}, min_share=0.9)
    assert names(found) == {("yes", "yes too"), ("long", "edit")}
    assert (
        says(found, "words: “blank”") and says(found, "“yes”, “yes too”") and says(found, "90% on both sides: 2 pairs")
    )
    assert says(neardup.compare_all([]), "Nothing was compared")
    assert says(neardup.compare_all([text(0), text(1)]), "paraphrases")

    contents = {name: essay.encode() for name, essay in essays(15).items()}
    found = comparing.compare_sets([contents], comparing.Criteria(options=PLAIN, max_passages=2), lambda share: None)
    assert [pair.a for pair in found.pairs] == ["essay-00", "essay-02"]
    assert says(found, f"{len(SHARING) - 2} pairs, with shares of up to")


def test_text_options_apply():
    plain = " ".join(f"e{word}" for word in text(0).split())
    texts = [plain, plain.replace("e", "é")]
    assert neardup.compare_all(texts).pairs == []
    assert neardup.compare_all(texts, ignore=["accents"]).pairs[0].b_in_a == 1


@pytest.mark.parametrize(
    ("texts", "keywords", "code"),
    [
        ("one text", {}, "invalid_request"),
        (["a", None], {}, "invalid_request"),
        (["a", "\ud800"], {}, "invalid_text"),
        ([], {"min_share": 50}, "invalid_settings"),
        ([], {"min_share": float("nan")}, "invalid_settings"),
        ([], {"boilerplate_text": "not a list"}, "invalid_settings"),
    ],
)
def test_bad_arguments(texts, keywords, code):
    with pytest.raises(neardup.InputError) as raised:
        neardup.compare_all(texts, **keywords)
    assert raised.value.code == code
