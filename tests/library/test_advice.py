"""Advice is given where a default is about to mislead, and nowhere else."""

import pickle
import random

import numpy as np
import pytest

from neardup.explain.advice import Evidence, advise, evidence_in_pairs, evidence_in_texts, one_line
from neardup.explain.screening import screen_pairs
from neardup.rules.facts import agreeing
from neardup.rules.rules import Rules
from neardup.settings.building import measure_for
from neardup.settings.models import SettingsRequest
from neardup.settings.resolve import resolve
from neardup.text.normalised import words_in_order
from neardup.text.options import PLAIN

DEFAULT = resolve(SettingsRequest())
FOOTER = (
    "This mail is meant for its addressee alone, and whoever else gets it should "
    "delete it at once and tell us that it has gone astray"
)
PERSIAN = "این کتاب برای یک کودک نوشته شده و خیلی کوتاه است"


def advice_on(texts, settings=DEFAULT, **options):
    return advise(settings, evidence_in_texts(settings, [text.encode() for text in texts]), **options)


def advice_on_pairs(pairs, settings=DEFAULT):
    keepers, duplicates = ([text.encode() for text in side] for side in zip(*pairs, strict=True))
    return advise(settings, evidence_in_pairs(settings, keepers, duplicates))


def words(generator, count):
    return ["".join(generator.choices("abcdefghijklmnop", k=6)) for _ in range(count)]


def tickets(count, own_words):
    generator = random.Random(5)
    return [f"{' '.join(words(generator, own_words))}. {FOOTER}." for _ in range(count)]


@pytest.mark.parametrize(
    ("code", "texts"),
    [
        ("markup", ['<div class="note"><p>The lift is stuck.</p></div>']),
        ("markup", ["Un caf&eacute; cr&#232;me"]),
        ("markup", ["See [the plan](https://example.org/plans/7) today"]),
        ("markup", ['J{\\"o}rg M{\\"u}ller']),
        ("accents", ["كَتَبَ الْوَلَدُ رِسَالَةً"]),
        ("accents", ["בְּרֵאשִׁית בָּרָא אֱלֹהִים"]),
        ("accents", [PERSIAN, PERSIAN.replace("ی", "ي").replace("ک", "ك")]),
        ("quotes", ["Agreed.\n\n> Shall we meet on Monday\n> at the old bridge?"]),
        ("quotes", ["Agreed.\n\n-----Original Message-----\nFrom: Ann\n\nShall we meet on Monday?"]),
        ("quotes", ["Agreed, see you there.\n\nFrom: Ann\nSent: 4 May 2026\nTo: Bob\nSubject: Plan\n\nShall we meet?"]),
        ("quotes", ["Agreed, see you there.\n\nOn 4 May 2026 at 10:15, Ann <ann@example.org> wrote:\nShall we meet?"]),
        ("markup", ["Growth of &lt;i&gt;E. coli&lt;/i&gt; in milk"]),
        ("markup", ["Growth of \\textit{E. coli} in milk"]),
    ],
)
def test_texts_get_the_advice_that_deals_with_them(code, texts):
    [advice] = advice_on(texts)
    assert (advice.code, advice.flags, advice.count) == (code, f"--ignore {code}", None)
    advised = resolve(SettingsRequest(**advice.settings))
    assert advice_on(texts, advised) == []
    before, after = (measure_for(each).features([text.encode() for text in texts]) for each in (DEFAULT, advised))
    assert before.row_bytes() != after.row_bytes()
    named = [word for word in ("accents", "markup", "symbols", "numbers", "quotes") if word in one_line([advice])]
    assert named == [code]


@pytest.mark.parametrize(
    "texts",
    [
        [],
        ["", " "],
        ["Acme Corp &lt;ACME> and <BOLT.L> said that 3 < 4 and R&D; grew"],
        ["p = &total; calls[0](p); List<Item> items;", "Try it:\n>>> sum([1, 2, 3, 4])\n>>> exit()"],
        ["Copyright <year> <name of author>, <ann@example.org>"],
        ["L'été dernier, nous sommes allés à la forêt.", "Tôi đã đọc quyển sách này rồi."],
        ["मैंने यह किताब पढ़ी है", "ฉันอ่านหนังสือเล่มนี้แล้ว"],
        ["كتب الولد رسالة طويلة جداً إلى صديقه في المدينة", PERSIAN],
        ["אַ מאָל איז געװען אַ פּאָר װאָס האָט געהאַט אַ קאַץ"],
        ["<b>One</b> in a hundred", *(f"plain text {number}" for number in range(99))],
    ],
)
def test_clean_prose_gets_none(texts):
    assert advice_on(texts) == []


def test_advice_keeps_what_is_ignored_already():
    [advice] = advice_on(["<p>Hello there</p>"], resolve(SettingsRequest(ignore=["urls"])))
    assert advice.settings == {"ignore": ["markup", "urls"]}


@pytest.mark.parametrize(
    ("count", "own_words", "flags"),
    [(3, 4, "--boilerplate-text FILE"), (40, 4, "--boilerplate-text FILE"), (40, 12, "--boilerplate")],
)
def test_a_footer_gets_the_flag_that_would_work(count, own_words, flags):
    texts = tickets(count, own_words)
    [advice] = advice_on(texts)
    assert (advice.flags, advice.settings) == (flags, {"boilerplate_text": [FOOTER]})
    assert advice_on(texts, resolve(SettingsRequest(**advice.settings))) == []
    assert bool(advice_on(texts, boilerplate_learnt=True)) == (flags != "--boilerplate")


@pytest.mark.parametrize("count", [3, 6, 50])
@pytest.mark.parametrize("edits", [0, 1, 4])
def test_reprints_have_no_footer(count, edits):
    generator = random.Random(6)
    story = words(generator, 120)
    reprints = [story.copy() for _ in range(count)]
    for reprint in reprints:
        for word in words(generator, edits):
            reprint[generator.randrange(len(story))] = word
    assert advice_on(map(" ".join, reprints)) == []


def test_long_texts_are_cut_between_characters_and_keep_their_ends():
    [advice] = advice_on(["x" + "語" * 400_000 + "<p>a</p> " * 50_000])
    assert advice.code == "markup"


def edited_pairs(count):
    generator = random.Random(7)
    pieces = [*"aB  12-.,$+%٢²éяЯ€", "\N{SOFT HYPHEN}", "000", "some words"]
    keepers, duplicates = [], []
    for _ in range(count):
        text = generator.choices(pieces, k=generator.randrange(1, 20))
        keepers.append("".join(text).encode())
        text[generator.randrange(len(text))] = generator.choice(["", *pieces])
        duplicates.append("".join(text).encode())
    return keepers, duplicates


def test_the_count_of_other_numbers_is_what_the_rule_keeps_apart():
    keepers, duplicates = edited_pairs(20_000)
    facts = Rules(same_numbers=True).facts([()] * 40_000, keepers + duplicates)
    apart = np.count_nonzero(~agreeing(facts, facts, np.arange(20_000), np.arange(20_000, 40_000)))
    assert evidence_in_pairs(DEFAULT, keepers, duplicates).other_numbers == apart > 0


def test_screening_loses_no_pair_with_the_same_words():
    keepers, duplicates = edited_pairs(20_000)
    a, b = (words_in_order(texts, PLAIN).row_bytes() for texts in (keepers, duplicates))
    _, words_may_agree = screen_pairs(keepers, duplicates)
    assert words_may_agree[[left == right for left, right in zip(a, b, strict=True)]].all()
    assert not words_may_agree.all()


def test_pairs_get_advice_with_counts():
    pairs = [("12 + 4", "12 * 4"), ("C++", "C#"), ("a + b", "A + B?"), ("a + b", "a * c"), ("pay 5", "pay 6")]
    assert one_line(advice_on_pairs(pairs)) == (
        "1 duplicate differs from its keeper in numbers: try --same-numbers. "
        "2 duplicates differ from their keeper only in symbols: try --symbols."
    )
    assert advice_on_pairs(pairs, resolve(SettingsRequest(symbols=True, same_numbers=True))) == []


def test_fields_are_read_and_tokens_are_not():
    settings = resolve(SettingsRequest(fields={"title": {}}))
    a, b = (measure_for(settings).parse({"metadata": {"title": title}}) for title in ("Part 1", "Part 2"))
    assert evidence_in_pairs(settings, [a], [b]) == Evidence(other_numbers=1, record_pairs=1)
    tokens = resolve(SettingsRequest(shingle={"unit": "token"}))
    assert evidence_in_pairs(tokens, [b'["1"]'], [b'["2"]']) == Evidence()
    assert evidence_in_texts(tokens, [b'["<p>a</p>"]']) == Evidence()


def test_evidence_adds_up_across_processes():
    total = Evidence(texts=2, other_numbers=1) + pickle.loads(pickle.dumps(Evidence(texts=3, footer="Bye")))
    assert total == Evidence(texts=5, other_numbers=1, footer="Bye")
