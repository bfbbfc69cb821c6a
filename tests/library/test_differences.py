"""What only one of two documents has, and the other fields that explain a match."""

import random
from collections import Counter

import numpy as np
import pytest

from neardup import InputError, OnlyIn, differences
from neardup.explain.differences import MAX_ENTRIES, MAX_ENTRY_CHARACTERS, one_line, token_differences
from neardup.explain.pairs import check_include, explain_pairs
from neardup.measures.tokens import TokenMeasure
from neardup.settings.building import measure_for
from neardup.settings.models import SettingsRequest
from neardup.settings.resolve import resolve
from neardup.text.boilerplate import Boilerplate

NOTHING = OnlyIn([], [], [])


def measure_of(**settings):
    return measure_for(resolve(SettingsRequest(**settings)))


def sides(a, b, **options):
    found = differences(a, b, **options)
    return [[*side.words, *side.numbers, *side.symbols] for side in (found.only_in_a, found.only_in_b)]


@pytest.mark.parametrize(
    ("a", "b", "only_in_a", "only_in_b"),
    [
        ("Not new, but safe.", "not new but NOT safe", [], ["NOT"]),
        ("one two three", "Three, two, one!", [], []),
        ("", "Straße ﬁn", [], ["Straße", "ﬁn"]),
        ("STRASSE", "Straße", [], []),
        ("1,250.50 on 2026-01-02", "1250,50 on 2026-02-01", ["2026-01-02"], ["2026-02-01"]),
        ("at -5 or .5", "at 5 or 5", ["-5", ".5"], ["5", "5"]),
        ("take B12", "take B6", ["B12", "12"], ["B6", "6"]),
        ("add ½ cup", "add ¼ cup", ["½"], ["¼"]),
        ("我们明天去北京开会", "我们明天去上海开会", ["北京"], ["上海"]),
        ("这个药是安全的", "这个药不是安全的", [], ["不"]),
        ("What is 12 + 4?", "what is 12 * 4", ["+"], ["*"]),
        ("It was 👍", "It was 👎", ["👍"], ["👎"]),
        ("owes -$250", "owes -€250", ["$"], ["€"]),
    ],
)
def test_what_only_one_text_has(a, b, only_in_a, only_in_b):
    assert sides(a, b) == [only_in_a, only_in_b]
    assert sides(b, a) == [only_in_b, only_in_a]


def test_each_kind_has_its_list():
    found = differences("pay", "Pay Ann 20 €")
    assert (found.only_in_a, found.only_in_b, found.truncated) == (NOTHING, OnlyIn(["Ann"], ["20"], ["€"]), False)


@pytest.mark.parametrize(
    ("ignore", "a", "b"),
    [
        ("accents", "un cafe noir", "un café noir Été"),
        ("markup", "un café noir", '<p class="x">un caf&eacute; <b>noir</b> Été</p>'),
        ("urls", "un café", "un https://example.org/7?x=1 café Été"),
        ("quotes", "un café", "un café Été\n\n> Veux-tu 3 thés\n> ou un café?"),
        ("spaces", "in to the foot bridge in a fog", "into the footbridge in Été a f o g"),
        ("spaces", "th eman on the foot-\nbridge", "the man on the footbridge Été"),
    ],
)
def test_what_is_ignored_is_no_difference(ignore, a, b):
    assert sides(a, b, ignore=[ignore]) == [[], ["Été"]]
    assert sides(a, b) != [[], ["Été"]]


@pytest.mark.parametrize("ignore", ["accents", ["acents"]])
def test_a_wrong_ignore_is_refused(ignore):
    with pytest.raises(InputError, match="'accents'"):
        differences("a", "b", ignore=ignore)


def test_differences_are_those_of_two_multisets():
    generator = random.Random(3)
    vocabulary = ["a", "b", "c", "dog", "7", "2.5", "€"]
    for _ in range(500):
        a, b = (generator.choices(vocabulary, k=generator.randrange(30)) for _ in range(2))
        only_in_a, only_in_b = sides(" ".join(a), " ".join(b))
        assert (Counter(only_in_a), Counter(only_in_b)) == (Counter(a) - Counter(b), Counter(b) - Counter(a))


def test_every_entry_is_a_piece_of_its_text():
    generator = random.Random(4)
    pieces = [*"a1 -.,$/½ßé\u0301\u00ad\u200d日ก\u0e31👍\ufdfa\n>", "<b>", "&amp;", "&#49;", "http://a.b "]
    for _ in range(1000):
        a, b = ("".join(generator.choices(pieces, k=generator.randrange(12))) for _ in range(2))
        ignore = generator.sample(["accents", "markup", "quotes", "spaces", "urls"], generator.randrange(3))
        for text, entries in zip((a, b), sides(a, b, ignore=ignore), strict=True):
            assert all(entry and entry in text for entry in entries), (a, b, ignore)


def test_lists_and_entries_are_cut():
    numbers = [str(number) for number in range(MAX_ENTRIES + 1)]
    assert not differences(" ".join(numbers[:-1]), "").truncated
    found = differences(" ".join(numbers) + " last", "")
    assert (found.only_in_a, found.truncated) == (OnlyIn(["last"], numbers[:-1], []), True)
    found = differences("", "字" * 500)
    assert (found.only_in_b.words, found.truncated) == (["字" * (MAX_ENTRY_CHARACTERS - 1) + "…"], True)


@pytest.mark.parametrize("unit", ["word", "char"])
def test_boilerplate_is_no_difference(unit):
    footer = "Sent by Acme + partners, at 12 High Street"
    measure = measure_of(shingle={"unit": unit}, boilerplate_text=[footer])
    [reply] = explain_pairs(measure, [b"Lift stuck"], [f"Lift not stuck. {footer}".encode()], ["differences"])
    assert one_line(reply["differences"]) == "only in b: not"


def test_a_reply_has_what_was_asked_for():
    measure = measure_of()
    assert explain_pairs(measure, [b"a"], [b"b"], []) == [{}]
    assert explain_pairs(measure, [], [], ["text", "differences"]) == []
    empty = {"words": [], "numbers": [], "symbols": []}
    assert explain_pairs(measure, [b"safe"], [b"Not safe"], ["text", "differences"]) == [
        {
            "text": "Not safe",
            "differences": {"only_in_a": empty, "only_in_b": {**empty, "words": ["Not"]}, "truncated": False},
        }
    ]


def test_fields_have_their_scores():
    measure = measure_of(fields={"title": {}, "author": {}, "city": {}})
    a = measure.parse({"metadata": {"title": "On bridges", "author": "Ann", "city": "Rome"}})
    b = measure.parse({"metadata": {"title": "On Bridges", "author": "Bob"}})
    assert explain_pairs(measure, [a], [b], []) == [{"fields": {"title": 1.0, "author": 0.0}}]
    [reply] = explain_pairs(measure, [a], [b], ["text", "differences"])
    assert sorted(reply["text"].splitlines()) == ["Bob", "On Bridges"]
    assert one_line(reply["differences"]) == "only in a: Ann | only in b: Bob"


def test_tokens_differ_as_sets():
    common = TokenMeasure(hashes=8).sequence(b'["common"]')
    measure = TokenMeasure(hashes=8, boilerplate=Boilerplate(np.array(common)))
    [reply] = explain_pairs(measure, [b'["x","x","Y","common"]'], [b'["y","x","7"]'], ["text", "differences"])
    assert (reply["text"], one_line(reply["differences"])) == ("y x 7", "only in a: Y | only in b: y, 7")


def test_what_cannot_be_included_is_refused():
    signatures = measure_of(shingle={"unit": "signature"})
    check_include(signatures, [])
    with pytest.raises(InputError, match="'signature' has no text"):
        check_include(signatures, ["differences"])
    with pytest.raises(InputError, match="Did you mean 'differences'"):
        check_include(measure_of(), ["difference"])


def test_the_line_is_safe_in_a_cell_and_a_terminal():
    assert one_line(token_differences(["=1+1\n\x1b[2J"], [])) == "only in a: =1+1  [2J"
    assert one_line(token_differences(["a"], ["a"])) == ""
