"""With `fields`, a field that only one record has explains nothing, and records that share too little bring advice."""

import pytest

from neardup.explain.advice import advise, evidence_in_pairs, evidence_in_texts, one_line
from neardup.explain.pairs import explain_pairs
from neardup.rules.facts import rows_conflict
from neardup.settings.building import measure_for, rules_for
from neardup.settings.models import SettingsRequest
from neardup.settings.resolve import resolve
from neardup_app.service.jobs.rebuild_settings import RebuildJob, settings_after
from neardup_app.store.catalog import Catalog

CITATIONS = resolve(SettingsRequest(preset="citations"))
ARTICLE = {"title": "A trial in 40 patients", "pages": "101-119"}
FIRM = {"name": "Acme Tools", "street": "1 High Street", "country": "France"}


def contents_of(settings, *records):
    return [measure_for(settings).parse({"metadata": record}) for record in records]


def advice_on(settings, keeper, duplicate):
    a, b = contents_of(settings, keeper, duplicate)
    return advise(settings, evidence_in_pairs(settings, [a], [b]) + evidence_in_texts(settings, [a, b]))


def firms(weights, **more):
    fields = {name: {"weight": weight} for name, weight in zip(FIRM, weights, strict=True)}
    return resolve(SettingsRequest(preset="short", fields=fields, **more))


def test_pages_and_fields_of_one_side_are_no_evidence():
    assert advice_on(CITATIONS, ARTICLE, ARTICLE | {"pages": "101-19"}) == []
    assert advice_on(CITATIONS, ARTICLE | {"journal": "3 Biotech"}, ARTICLE | {"author": "R2 Group"}) == []
    [advice] = advice_on(CITATIONS, ARTICLE, ARTICLE | {"title": "A trial in 41 patients"})
    assert (advice.code, advice.count) == ("numbers", 1)


def test_a_rare_typing_error_in_citations_brings_no_advice():
    same, mistyped = contents_of(CITATIONS, ARTICLE, ARTICLE | {"title": "A trial in 4 patients"})
    assert advise(CITATIONS, evidence_in_pairs(CITATIONS, [same] * 100, [same] * 99 + [mistyped])) == []


def test_ocr_is_expected_to_differ_in_numbers():
    noisy = resolve(SettingsRequest(preset="noisy"))
    assert advise(noisy, evidence_in_pairs(noisy, [b"In 1893 it rained"], [b"In 1898 it rained"])) == []


@pytest.mark.parametrize(("pages", "conflict"), [("101-19", False), ("101", False), ("102-119", True)])
def test_same_numbers_reads_the_first_page_alone(pages, conflict):
    settings = resolve(SettingsRequest(fields={"title": {}, "pages": {"shingle": {"unit": "page"}}}, same_numbers=True))
    contents = contents_of(settings, ARTICLE, ARTICLE | {"pages": pages})
    assert rows_conflict(*rules_for(settings, measure_for(settings)).facts([(), ()], contents).row_bytes()) == conflict


@pytest.mark.parametrize(
    ("a", "b", "conflict"),
    [
        ({"name": "Acme", "street": "1 High Street"}, {"name": "Acme", "zip": "75001"}, False),
        ({"name": "Acme 1", "street": "2 High Street"}, {"name": "Acme 2", "street": "1 High Street"}, True),
    ],
)
def test_same_numbers_holds_for_each_field_that_both_have(a, b, conflict):
    settings = resolve(SettingsRequest(fields={"name": {}, "street": {}, "zip": {}}, same_numbers=True))
    facts = rules_for(settings, measure_for(settings)).facts([(), ()], contents_of(settings, a, b))
    assert rows_conflict(*facts.row_bytes()) == conflict


def test_differences_are_those_of_the_fields_that_both_have():
    a, b = contents_of(CITATIONS, ARTICLE | {"author": "Ng"}, {"title": "A study in 40 patients", "journal": "Gut"})
    [reply] = explain_pairs(measure_for(CITATIONS), [a], [b], ["differences"])
    assert reply["differences"]["only_in_a"] == {"words": ["trial"], "numbers": [], "symbols": []}
    assert reply["differences"]["only_in_b"] == {"words": ["study"], "numbers": [], "symbols": []}


@pytest.mark.parametrize(("weights", "required"), [((3, 1, 0.5), ["name"]), ((1, 1, 1), ["name", "street"])])
def test_a_record_with_only_a_light_field_brings_settings_that_a_rebuild_takes(weights, required):
    settings = firms(weights)
    [advice] = advice_on(settings, FIRM, {"country": "France"})
    flags = " ".join(f"--require {name}" for name in required)
    assert one_line([advice]) == f"1 duplicate shares under half the weight of the fields with its keeper: try {flags}."

    after = settings_after(
        Catalog(None, None).preview("c", settings), RebuildJob(kind="rebuild", **advice.settings), 1024
    )
    assert after.fields == {
        name: field.model_copy(update={"required": name in required}) for name, field in settings.fields.items()
    }


def test_records_that_share_enough_or_what_is_required_bring_no_advice():
    assert advice_on(firms((3, 1, 0.5)), FIRM, {"name": "Acme Tools"}) == []
    assert advice_on(CITATIONS, ARTICLE, {"title": ARTICLE["title"]}) == []
