"""/v1/compare takes the settings that bear on two texts."""

import pytest

from tests.servers import refusal


def test_compare_heeds_the_settings(service):
    a, b = "<p>Le caf&eacute; coûte 3 € ici</p> Sent from my phone", "le cafe coute 4 $ ici"
    assert service.call("POST", "compare", {"a": a, "b": b}).keys() == {"similarity", "a_in_b", "b_in_a", "passages"}

    settings = {
        "preset": "web",
        "shingle": {"unit": "word", "size": 1},
        "symbols": True,
        "same_numbers": True,
        "boilerplate_text": ["Sent from my phone"],
    }
    reply = service.call("POST", "compare", {"a": a, "b": b, **settings, "include": ["differences"]})
    assert (reply["similarity"], reply["numbers_agree"]) == (4 / 8, False)
    assert reply["differences"]["only_in_a"] == {"words": [], "numbers": ["3"], "symbols": ["€"]}
    assert reply["differences"]["only_in_b"] == {"words": [], "numbers": ["4"], "symbols": ["$"]}


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ({"preset": "citations"}, "invalid_settings"),
        ({"ignore": ["spaces"]}, "invalid_settings"),
        ({"boilerplate_text": ["x" * 100_001]}, "invalid_settings"),
        ({"shingle": {"unit": "token"}}, "wrong_unit"),
        ({"include": ["text"]}, "invalid_request"),
    ],
)
def test_compare_refuses_settings_that_do_not_fit(service, settings, code):
    assert refusal(service.post("/v1/compare", json={"a": "x", "b": "y", **settings})) == (422, code)
