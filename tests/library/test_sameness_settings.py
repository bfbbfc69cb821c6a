"""The settings that say what counts as the same document: each combination works or has a clear error."""

import random

import pytest
from pydantic import ValidationError

from neardup.errors import InputError
from neardup.settings.models import CollectionSettings, SettingsRequest
from neardup.settings.presets import PRESETS
from neardup.settings.resolve import resolve

SIXTEEN = {f"f{number}": {} for number in range(16)}
CHOICES = {
    "preset": list(PRESETS),
    "shingle": [{"unit": unit} for unit in ("word", "char", "token", "signature")],
    "threshold": [0.5, 0.8, 1],
    "hashes": [8, 300],
    "store_text": [False],
    "passages": [True],
    "ignore": [[], ["spaces"], ["urls", "accents", "urls"]],
    "symbols": [True, False],
    "same_numbers": [True],
    "must_agree": [[], ["a", "a"], list(SIXTEEN)],
    "scope": ["a"],
    "fields": [{}, SIXTEEN, {"a": {"required": True}, "Title": {"shingle": {"unit": "page"}}}],
}


def resolved(**request):
    return resolve(SettingsRequest(**request))


def test_any_combination_is_refused_or_can_be_asked_for_again_as_it_is_described():
    generator = random.Random(14)
    accepted = 0
    for _ in range(400):
        request = {name: generator.choice(values) for name, values in CHOICES.items() if generator.random() < 0.3}
        try:
            settings = resolved(**request)
        except InputError:
            continue
        accepted += 1
        assert resolved(**settings.model_dump()) == settings, request
        assert CollectionSettings.model_validate_json(settings.model_dump_json()) == settings
    assert accepted > 100


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"preset": "web", "shingle": {"unit": "token"}}, "The preset 'web' needs the unit"),
        ({"fields": {"a": {}}, "shingle": {"unit": "token"}}, "`fields` needs the unit"),
        ({"preset": "noisy", "shingle": {"unit": "word"}}, "as the preset 'noisy' asks"),
        ({"preset": "citations", "shingle": {"unit": "word"}}, "`shingle` changes nothing"),
        ({"preset": "citations", "store_text": False}, "The preset 'citations' needs `store_text`"),
        ({"preset": "citations", "fields": SIXTEEN}, "20 fields with the preset's"),
        ({"preset": "citations", "threshold": 0.5}, "may score 0 in 'title'. Raise the threshold well above 0.53"),
        ({"preset": "citations", "threshold": 0.53}, "may score 0.00125 in 'title'. No plan"),
        ({"fields": {"a": {}}, "passages": True}, "does not go with `fields`"),
        ({"fields": {"a": {"shingle": {"unit": "page", "size": 2}}}}, "takes no size"),
        ({"fields": SIXTEEN, "hashes": 257}, "256 for each of 16 indexed fields"),
        ({"same_numbers": True, "store_text": False}, "needs `store_text`"),
        ({"must_agree": [" "]}, "is blank"),
        ({"boilerplate_text": ["a footer", ""]}, "Text 2 of `boilerplate_text` is blank"),
        ({"boilerplate_text": ["\ud800"]}, "lone surrogate U.D800"),
        ({"boilerplate_text": ["a" * 100_001]}, "the limit is 100,000"),
    ],
)
def test_an_error_names_its_cause(asked, message):
    with pytest.raises(InputError, match=message):
        resolved(**asked)


@pytest.mark.parametrize("name", ["", "\ud800", "a" * 201])
def test_a_name_that_cannot_be_stored_is_refused(name):
    for asked in ({"scope": name}, {"must_agree": [name]}, {"fields": {name: {}}}):
        with pytest.raises(ValidationError):
            SettingsRequest(**asked)


def test_a_field_of_the_preset_is_changed_under_any_spelling():
    settings = resolved(preset="citations", fields={"Title": {"weight": 3}, "Abstract": {}})
    assert list(settings.fields) == ["Abstract", "author", "journal", "pages", "title"]
    assert (settings.fields["title"].weight, settings.fields["title"].required) == (3, True)


@pytest.mark.parametrize("threshold", [0.1, 0.7, 1])
def test_sixteen_fields_have_a_plan(threshold):
    assert resolved(fields=SIXTEEN, threshold=threshold).hashes <= 256
