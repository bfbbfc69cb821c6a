import inspect

import pytest

import neardup
import pipeline

PROMISED = {
    "Comparison": ["similarity", "a_in_b", "b_in_a", "passages"],
    "InputError": ["code", "detail"],
    "Passage": ["a_start", "a_end", "b_start", "b_end"],
    "Plan": ["bands", "rows"],
    "compare_texts": ["a", "b", "unit", "size", "preset", "ignore", "symbols", "same_numbers", "boilerplate_text"],
    "extract_text": [
        "content",
        "name",
        "media_type",
        "charset",
        "html",
        "max_bytes",
        "attachments",
        "ocr",
        "on_warning",
    ],
    "plan": ["threshold", "recall", "bands", "rows", "max_hashes"],
    "plan_two_sided": ["threshold", "recall", "low", "low_chance", "max_hashes"],
    "signatures": ["texts", "unit", "size", "hashes", "preset", "ignore", "symbols", "boilerplate_text"],
}
# The module `pipeline` keeps the names of release 1.
ADDED = {
    "FileWarning": ["code", "detail"],
    "Differences": ["only_in_a", "only_in_b", "truncated"],
    "OnlyIn": ["words", "numbers", "symbols"],
    "differences": ["a", "b", "ignore"],
    "Deduplicated": ["kept", "groups", "kept_indexes", "dropped_indexes", "unreadable", "advice", "threshold"],
    "Group": ["keeper", "duplicates"],
    "Keeper": ["index", "id", "is_reference", "text"],
    "Duplicate": ["index", "id", "similarity", "link", "fields", "contained", "text", "differences"],
    "compare_all": ["texts", "min_share", "keep_common", "preset", "ignore", "symbols", "boilerplate_text"],
    "Overlaps": ["pairs", "common_passages", "blind_spots"],
    "Overlap": ["a", "b", "a_in_b", "b_in_a", "passages"],
    "CommonPassage": ["text", "documents"],
    "deduplicate": [
        *("records", "against", "text_field", "id_field", "preset", "threshold", "recall", "unit", "size", "ignore"),
        *("symbols", "same_numbers", "must_agree", "scope", "fields", "boilerplate_text", "boilerplate", "contained"),
        *("keep", "method", "include", "workers", "memory"),
    ],
}


@pytest.mark.parametrize("library", [neardup, pipeline])
def test_the_public_surface(library):
    promised = PROMISED | ADDED if library is neardup else PROMISED
    assert {name: list(inspect.signature(getattr(library, name)).parameters) for name in library.__all__} == promised


def test_both_names_give_the_same_objects():
    assert [name for name in pipeline.__all__ if getattr(pipeline, name) is not getattr(neardup, name)] == []


@pytest.mark.parametrize("options", [{"unit": "token"}, {"size": 0}, {"size": 65}, {"hashes": 0}])
def test_bad_arguments_never_reach_a_kernel(options):
    with pytest.raises(neardup.InputError):
        neardup.signatures(["one two three"], **options)
