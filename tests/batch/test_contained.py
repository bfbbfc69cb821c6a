"""A text inside another: what is always found, what is never dropped, and that each drop names a text that stays."""

import random
from dataclasses import replace

import pytest

from neardup.batch import engine
from neardup.batch.contained import shuffling
from neardup.batch.work.folders import MemoryFolder
from neardup.errors import InputError
from tests.batch import engines
from tests.batch.engines import Listed, keeper_of

WORDS = [f"w{number}" for number in range(5000)]
HAN = [chr(0x4E00 + number) for number in range(2000)]
KANA = [chr(0x3042 + number) for number in range(70)]
THAI = [chr(0x0E01 + number) for number in range(46)]


def writer(seed, alphabet=WORDS, gap=" "):
    generator = random.Random(seed)
    return lambda count: gap.join(generator.choices(alphabet, k=count))


def find(documents, references=(), asked=None, **options):
    scheduler = engines.scheduler(**options)
    scheduler.request = replace(scheduler.request, contained=True, **(asked or {}))
    return engine.find_duplicates(scheduler, [Listed(list(references), is_reference=True), Listed(list(documents))])


def edited(text, *places):
    return " ".join(f"edit{place}" if place in places else word for place, word in enumerate(text.split()))


@pytest.mark.parametrize(
    ("alphabet", "gap", "least", "settings"),
    [
        (WORDS, " ", 8, {}),
        (["a", "I", "of", "is"], " ", 8, {}),  # every phrase is in many references and many inputs
        (WORDS, " ", 8, {"preset": "short"}),
        (WORDS, " ", 8, {"preset": "code"}),
        (WORDS, " ", 8, {"preset": "noisy"}),
        (HAN, "", 12, {}),
        (KANA, "", 16, {}),
        (THAI, "", 24, {}),
    ],
)
def test_the_shortest_reference_is_found_at_any_place(alphabet, gap, least, settings):
    text, generator = writer(1, alphabet, gap), random.Random(2)
    references = [text(least) for _ in range(60)]
    lengths = [(0, 30), (30, 0), *((generator.randrange(80), generator.randrange(20, 80)) for _ in range(118))]
    documents = [
        gap.join(filter(None, [text(before), references[index % 60], text(after)]))
        for index, (before, after) in enumerate(lengths)
    ]
    findings = find(documents, [*references, text(least - 1)], **settings)

    duplicates = list(findings.duplicates_in_order())
    assert len(duplicates) == findings.containment.holding_references == len(documents)
    for document, (_, keeper, *_, contained) in zip(documents, duplicates, strict=True):
        assert (contained.container, contained.share) == ("duplicate", 1)
        if len(alphabet) > 4:  # with few words, the same shingles also stand in other orders
            assert document[contained.start : contained.end] == references[keeper.position]
    assert findings.containment.short_references == 1
    assert "1 of 61" in findings.containment_warnings()[0]


def test_a_reference_is_found_however_many_copies_and_holders_it_has(monkeypatch):
    engines.cut_small(monkeypatch)
    text = writer(3)
    question = text(8)
    documents = [f"{text(9)} {question}" for _ in range(150)] + [f"{question} {text(9)}"] * 150
    assert keeper_of(find(documents, [question] * 100)) == dict.fromkeys(range(100, 400), 0)


def test_the_place_is_in_the_text_as_it_was_sent():
    question = "Où est la grande Straße qui mène au vieux port"
    inside = "Ou est la <b>grande</b> STRASSE qui m&egrave;ne au vieux port"
    document = f"😀 ﬁn <p class='x'>{writer(4)(30)} {inside}?</p>"
    (duplicate,) = find([document], [question], preset="web").duplicates_in_order()
    assert document[duplicate.contained.start : duplicate.contained.end] == inside


def test_light_edits_count_and_scattered_phrases_do_not():
    text = writer(5)
    short, long = text(13), text(60)
    words = long.split()
    scattered = " ".join(f"{' '.join(words[start : start + 12])} {text(20)}" for start in range(0, 60, 10))
    inner = [edited(short, 6), edited(long, 10, 30, 50), scattered, edited(long, *range(0, 60, 6))]
    findings = find([f"{text(50)} {each} {text(50)}" for each in inner], [short, long])
    assert [(each.document.position, each.similarity) for each in findings.duplicates_in_order()] == [
        (2, 8 / 11),
        (3, 49 / 58),
    ]


@pytest.mark.parametrize(("count", "question_words"), [(1, 9), (2, 6), (30, 4), (30, 9)])
def test_an_instruction_without_its_question_is_no_match(count, question_words):
    text = writer(6)
    instruction = text(60)
    references = [f"{instruction} {text(question_words)}" for _ in range(count)]
    inner = [references[-1], instruction, f"{instruction} {text(question_words)}"]
    documents = [f"{text(90)} {each} {text(90)}" for each in inner]
    assert keeper_of(find(documents, references)) == {count: count - 1}


def test_an_input_inside_a_reference_is_dropped():
    text = writer(7)
    part = text(20)
    reference = f"{text(50)} {part} {text(50)}"
    findings = find([part, text(20), reference], [reference])
    inside, whole = findings.duplicates_in_order()
    assert (inside.contained.container, reference[inside.contained.start : inside.contained.end]) == ("keeper", part)
    assert (whole.similarity, whole.contained) == (1, None)
    assert (findings.of_references, findings.containment.inside_references) == (2, 1)
    assert findings.containment.holding_references == 0


@pytest.mark.parametrize("keep", ["first", "last", "longest", "central"])
@pytest.mark.parametrize("method", ["pivot", "components"])
def test_the_article_is_kept_whatever_keep_says(keep, method):
    article = writer(8)(100)
    words = article.split()
    teasers = [" ".join(words[:count]) for count in (85, 40, 22, 12)]
    documents = [f"{teasers[0]} […]", f"{teasers[1]} Read more", article, teasers[2][:-1], teasers[3], teasers[0]]
    findings = find(documents, keep=keep, method=method)
    assert keeper_of(findings) == {0: 2, 1: 2, 3: 2, 4: 2, 5: 2}
    assert (findings.duplicates, findings.group_count) == (5, 1)
    assert [(keeper.position, len(list(members))) for keeper, members in findings.groups()] == [(2, 5)]


def test_short_and_common_texts_and_those_with_a_sentence_of_their_own_stay():
    text = writer(9)
    licence, header = text(15), text(50)
    articles = [f"{text(60)} Thank you very much. True. {licence}" for _ in range(5)]
    findings = find(["Thank you very much.", "True", licence, f"{header} {text(9)}", f"{header} {text(90)}", *articles])
    assert findings.duplicates == 0
    assert findings.containment.common_texts == 1


def test_a_variant_that_is_no_near_duplicate_of_the_stretch_stays():
    text = writer(17)
    original = text(60)
    article = f"{original} {text(20)}"
    assert keeper_of(find([edited(original, 10, 30), article])) == {0: 1}
    assert keeper_of(find([edited(original, 10, 20, 30, 40, 50), f"{article} {text(20)}"])) == {}


def test_reprints_of_an_article_do_not_make_its_teaser_common():
    article = writer(10)(100)
    documents = [" ".join(article.split()[:20]), *(edited(article, place) for place in range(50, 90))]
    assert set(keeper_of(find(documents)).items()) == {(position, 1) for position in range(41) if position != 1}


def test_a_keeper_stays_if_its_duplicate_does_not_lie_inside_the_article():
    text = writer(11)
    teaser = text(40)
    findings = find(
        [teaser, f"{teaser} {text(3)}", f"{text(9)} {teaser[teaser.index(' ', 45) :]}", f"{teaser} {text(90)}"],
        threshold=0.6,
    )
    assert keeper_of(findings) == {1: 0, 2: 0}
    assert findings.containment.held_back == 1


def test_what_is_like_or_inside_an_input_that_holds_a_reference_stays():
    text = writer(12)
    question, article, other = text(10), text(100), text(100)
    documents = [f"{article} {question}", article, f"{other} {question}", " ".join(other.split()[:20])]
    assert keeper_of(find(documents, [question])) == {1: 0, 3: 0}


def test_the_rules_hold():
    text = writer(13, [first + second for first in "abcdefghij" for second in "klmnopqrst"])
    before, after = text(15), text(15)

    def document(middle, around=40, **metadata):
        return {"text": f"{text(around)} {before} {middle} {after} {text(around)}", "metadata": metadata}

    reference = document("12", around=0, tenant="a", year="2020")
    documents = [
        document("12", tenant="a", year="2020"),
        document("12", tenant="b", year="2020"),
        document("12", tenant="a", year="2021"),
        document("13", tenant="a", year="2020"),
    ]
    documents[-1]["text"] += " 12"
    assert list(keeper_of(find(documents, [reference]))) == [1, 2, 3, 4]
    assert keeper_of(find(documents, [reference], scope="tenant", must_agree=["year"], same_numbers=True)) == {1: 0}


def test_boilerplate_is_not_missed_in_the_container():
    text = writer(14)
    footer, teaser = text(25), text(25)
    documents = [f"{teaser} {footer}", f"{teaser} {text(90)} {footer}", *(f"{text(60)} {footer}" for _ in range(20))]
    assert keeper_of(find(documents)) == {}
    assert keeper_of(find(documents, asked={"learn_boilerplate": True})) == {0: 1}


@pytest.mark.parametrize("settings", [{"shingle": {"unit": "token"}}, {"preset": "citations"}])
def test_only_texts_can_lie_inside_each_other(settings):
    with pytest.raises(InputError, match="needs the unit 'word' or 'char'"):
        find([], **settings)


@pytest.mark.parametrize("documents", [[], [" "], [{"text": 1}, "?!"]])
def test_inputs_without_words(documents):
    assert find(documents, [writer(15)(10), ""]).duplicates == 0


def tangle(seed):
    """Return references, and inputs that are overlapping and edited parts of a few articles."""
    text, generator = writer(seed), random.Random(seed)
    articles = [text(120).split() for _ in range(50)]

    def part(words):
        start = generator.choice([0, generator.randrange(100)])
        chosen = words[start : start + generator.choice([10, 20, 40, 90, 120])]
        return edited(" ".join(chosen), *generator.sample(range(120), generator.randrange(4)))

    return [part(generator.choice(articles[:8])) for _ in range(60)], [part(each) for each in articles * 7]


def test_each_drop_names_a_text_that_stays_under_any_limits_and_after_a_restart(monkeypatch):
    references, documents = tangle(16)
    texts, asked = references + documents, {"report_include": ("text", "differences")}
    findings = find(documents, references, asked)
    duplicates, groups = list(findings.duplicates_in_order()), [(key, list(rest)) for key, rest in findings.groups()]

    assert [each.document.position for each in duplicates] == findings.is_dropped.nonzero()[0].tolist()
    assert (findings.group_count, findings.duplicates) == (len(groups), sum(len(rest) for _, rest in groups))
    found = findings.containment
    assert min(found.inside_inputs, found.inside_references, found.holding_references) > 0
    assert found.inside_inputs + found.inside_references + found.holding_references == sum(
        each.contained is not None for each in duplicates
    )
    for each in duplicates:
        assert not findings.is_dropped[each.keeper.position]
        inner, outer = texts[each.document.position], texts[each.keeper.position]
        if each.contained:
            inner, outer = (outer, inner) if each.contained.container == "duplicate" else (inner, outer)
            outer = outer[each.contained.start : each.contained.end]
        own, other = ({*zip(words, words[1:], words[2:], strict=False)} for words in (inner.split(), outer.split()))
        assert each.similarity == len(own & other) / len(own if each.contained else own | other) >= 0.7

    engines.cut_small(monkeypatch)
    monkeypatch.setattr(shuffling, "PAIRS_AT_ONCE", 500)
    work = MemoryFolder()
    for _ in range(2):
        files = work.names()
        again = find(documents, references, asked, memory=400_000, work=work)
        assert list(again.duplicates_in_order()) == duplicates
        assert [(key, list(rest)) for key, rest in again.groups()] == groups
        assert again.containment_warnings() == findings.containment_warnings()
    assert work.names() == files
