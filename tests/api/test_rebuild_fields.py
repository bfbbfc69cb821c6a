"""A rebuild treats a setting that is left out, or is null, as the OpenAPI document says."""

from neardup.settings.models import SettingsRequest

SETTINGS = {
    "shingle": {"unit": "word", "size": 2},
    "threshold": 0.6,
    "recall": 0.95,
    "ttl_seconds": 3600,
    "shards": 2,
    "passages": True,
    "count_min": {"epsilon": 0.001, "delta": 0.1},
    "ignore": ["urls"],
    "symbols": True,
    "same_numbers": True,
    "must_agree": ["year"],
    "scope": "tenant",
    "boilerplate_text": ["Sent from the harbour office"],
}
AFTER_NULL = {
    "shingle": {"unit": "word", "size": 3},
    "threshold": 0.7,
    "recall": 0.99,
    "ttl_seconds": None,
    "shards": 2,
    "count_min": None,
    "ignore": [],
    "symbols": False,
    "must_agree": [],
    "scope": None,
    "boilerplate_text": [],
}


def settings_in(collection):
    return {name: collection[name] for name in SETTINGS}


def test_what_is_left_out_stays(service, name):
    service.create(name, **SETTINGS)
    summary, _ = service.job(name, kind="rebuild", threshold=0.8)
    assert settings_in(summary) == SETTINGS | {"threshold": 0.8}


def test_null_clears_or_resets(service, name):
    service.create(name, **SETTINGS)
    summary, _ = service.job(name, kind="rebuild", **dict.fromkeys(AFTER_NULL))
    assert settings_in(summary) == SETTINGS | AFTER_NULL


def test_the_document_offers_no_default_and_explains_each_null(service):
    fields = service.get("/openapi.json").json()["components"]["schemas"]["RebuildJob"]["properties"]
    for setting in SettingsRequest.model_fields:
        field = fields[setting]
        assert "default" not in field and "Default:" not in field["description"], setting
        assert ("null" in field["description"]) == ({"type": "null"} in field.get("anyOf", ())), setting
