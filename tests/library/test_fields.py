"""The measure `fields`, against a plain version of it."""

import hashlib
import random
from fractions import Fraction

import numpy as np
import pytest

from neardup.errors import InputError
from neardup.lsh.banding import sign
from neardup.lsh.scoring import Scorer
from neardup.measures.protocol import Pairs
from neardup.settings.building import measure_for
from neardup.settings.models import SettingsRequest
from neardup.settings.resolve import resolve

WORDS = {"unit": "word", "size": 1}
ONE_PAIR = Pairs(np.array([0]), np.array([1]))


def build(**request):
    settings = resolve(SettingsRequest(**request))
    return settings, measure_for(settings)


def signed(records, settings, measure):
    return sign([measure.parse({"metadata": record}) for record in records], measure, settings.plan)


def scores(first, second, **request):
    """Return the mean, and the score of each field that both records have."""
    settings, measure = build(**request)
    features = signed([first, second], settings, measure).features
    by_field = measure.field_scores(features, features, ONE_PAIR)[0]
    shared = {name: score for name, score in zip(settings.fields, by_field, strict=True) if not np.isnan(score)}
    return measure.score(features, features, ONE_PAIR)[0], shared


def plain_mean(first, second, weights):
    shared = first.keys() & second.keys()
    total = Fraction(0)
    for name in shared:
        one, other = set(first[name].split()), set(second[name].split())
        total += Fraction(str(weights[name])) * Fraction(len(one & other), len(one | other))
    return total / sum(Fraction(str(weights[name])) for name in shared) if shared else total


def edited_pair(generator, names, always):
    first, second = {}, {}
    for name in names:
        words = [f"w{generator.getrandbits(40)}" for _ in range(20)]
        kept = generator.choice([20, 20, 18, 16, 14, 12, 10, 6])
        for record, own in ((first, words), (second, words[:kept])):
            if name in always or generator.random() < 0.75 or (name == names[-1] and not record):
                record[name] = " ".join(own)
    return first, second


@pytest.mark.parametrize("required", [(), ("a",), ("a", "b")])
def test_a_mean_that_reaches_the_threshold_is_found_with_the_promised_recall(required):
    weights = {"a": 2, "b": 0.7, "c": 0.1, "d": 1}
    fields = {name: {"weight": weight, "required": name in required} for name, weight in weights.items()}
    settings, measure = build(fields=fields, shingle=WORDS, threshold=0.7)
    generator = random.Random(14)
    couples = [edited_pair(generator, list(weights), required) for _ in range(1500)]
    means = [plain_mean(*couple, weights) for couple in couples]
    documents = signed([record for couple in couples for record in couple], settings, measure)
    pairs = Pairs(np.arange(0, 3000, 2), np.arange(1, 3000, 2))

    assert measure.score(documents.features, documents.features, pairs) == pytest.approx(list(map(float, means)))
    matches = Scorer(measure, documents, np.full(3000, 0.7)).matches(documents, pairs)
    reaches = np.array([mean >= Fraction(7, 10) for mean in means])
    assert sorted(matches.queries // 2) == np.flatnonzero(reaches).tolist()
    assert means.count(Fraction(7, 10)) > 10

    shares_a_key = (documents.keys[::2] == documents.keys[1::2]).any(axis=1)
    barely_reaches = reaches & np.array([mean < 0.75 for mean in means])
    assert barely_reaches.sum() > 100
    assert shares_a_key[barely_reaches].mean() >= settings.recall


@pytest.mark.parametrize("weight", [0.001, 0.1, 0.3, 7, 1000])
@pytest.mark.parametrize("threshold", [1 / 3, 0.6, 2 / 3, 0.7, 1])
def test_rounding_loses_no_mean_that_equals_the_threshold(weight, threshold):
    words = [f"w{number}" for number in range(30)]
    first, second = " ".join(words), " ".join(words[: round(30 * threshold)])
    fields = {"a": {"weight": weight}, "b": {"weight": 0.2}, "c": {}}
    mean, _ = scores(dict.fromkeys(fields, first), dict.fromkeys(fields, second), fields=fields, shingle=WORDS)
    assert threshold <= mean <= min(1, threshold + 1e-11)


@pytest.mark.parametrize("nothing", [None, "", " \n", "?", "--", "\N{EM DASH}", [], {}, [None, ""], float("nan")])
def test_a_value_without_a_word_is_missing(nothing):
    first, second = {"a": "same", "b": nothing}, {"a": "Same!", "b": "other"}
    assert scores(first, second, fields={"a": {}, "b": {}}) == (1, {"a": 1})
    with pytest.raises(InputError, match="'b' is required"):
        scores(first, second, fields={"a": {}, "b": {"required": True}})
    with pytest.raises(InputError, match="missing or blank: 'b', 'c'"):
        scores(first, second, fields={"b": {}, "c": {}})


def test_records_share_no_key_by_lacking_a_field_or_by_having_a_value_in_another():
    settings, measure = build(fields={"a": {}, "b": {}, "c": {}})
    documents = signed([{"a": "one"}, {"b": "one"}, {"a": "two"}], settings, measure)
    assert len(np.unique(documents.keys)) == documents.keys.size
    assert measure.score(documents.features, documents.features, ONE_PAIR).tolist() == [0]


def test_a_required_field_keeps_the_others_out_of_the_index():
    settings, measure = build(fields={"name": {"weight": 2, "required": True}, "city": {}, "country": {}})
    records = [{"name": name, "city": "Oslo", "country": "Norway"} for name in ("Ada Berg", "Kim Dahl")]
    first, second = signed(records, settings, measure).keys
    assert not set(first) & set(second)


def test_the_field_text_is_the_documents_own_and_is_stored_once():
    _, measure = build(fields={"text": {}, "title": {}})
    content = measure.parse({"text": "The body", "metadata": {"title": "A title"}})
    assert content.count(b"The body") == 1
    assert measure.restore(content) == {"text": "The body"}
    assert measure.field_texts(content) == {"text": "The body", "title": "A title"}
    assert measure.text_of(content) == b"The body\nA title"


@pytest.mark.parametrize("document", [{"text": "\ud800", "metadata": {"a": "b"}}, {"metadata": {"a": ["\ud800"]}}])
def test_a_lone_surrogate_is_refused(document):
    with pytest.raises(InputError, match="lone surrogate"):
        build(fields={"a": {}})[1].parse(document)


@pytest.mark.parametrize(
    ("first", "second", "score"),
    [
        ("1054-1064", "1054-64", 1),
        ("pp. 1054 -- 1064", 1054, 1),
        ("e0249051", "249051", 1),
        ("1-2", "2-3", 0),
        ("iii--ix", "III-IX", 1),
        ("iii--ix", "3-9", 0),
    ],
)
def test_citations_compare_the_first_page(first, second, score):
    _, by_field = scores({"title": "A", "pages": first}, {"title": "A", "pages": second}, preset="citations")
    assert by_field["pages"] == score


def test_the_stored_bytes_of_fields_never_change():
    fields = {"a": {}, "b": {"shingle": {"unit": "char"}}, "c": {}, "d": {"shingle": {"unit": "page"}}}
    settings, measure = build(fields=fields, bands=4, rows=2)
    content = measure.parse({"text": "Own", "metadata": {"a": "To be or not to be", "B": "Ångström", "d": "S12-9"}})
    assert content == '["Own","To be or not to be","Ångström","","S12-9"]'.encode()
    documents = sign([content], measure, settings.plan)
    stored = documents.keys.astype("<u8").tobytes() + documents.sketches.tobytes()
    assert hashlib.sha256(stored).hexdigest()[:16] == "e98105833b17e963"
