"""The flags that say what counts as the same document."""

import os
from pathlib import Path

import pytest

from neardup.settings import models
from neardup_app.cli import _build_parser, sameness_flags
from neardup_app.cli.abbreviations import _FLAGS_OF_RELEASE_1, spelled_out
from neardup_app.cli.flags import settings_of


def parsed(*flags):
    return _build_parser("dedupe").parse_args(["dedupe", "in.csv", *map(str, flags)])


def test_flags_become_settings():
    flags = "--ignore urls,accents --ignore urls --symbols --same-numbers --must-agree doi --scope tenant"
    assert settings_of(parsed(*flags.split(), "--field", "title=2", "--field", "a=b=0.5", "--field", "year")) == {
        "ignore": ["accents", "urls"],
        "symbols": True,
        "same_numbers": True,
        "must_agree": ["doi"],
        "scope": "tenant",
        "fields": {"title": {"weight": 2}, "a=b": {"weight": 0.5}, "year": {}},
    }
    assert settings_of(parsed()) == {}
    assert settings_of(parsed("--preset", "noisy", "--size", 7))["shingle"] == {"unit": "char", "size": 7}


def test_the_limits_are_those_of_the_settings():
    assert sameness_flags.MAX_FIELDS == models.MAX_FIELDS
    assert sameness_flags.MAX_BOILERPLATE_CHARACTERS == models.MAX_BOILERPLATE_CHARACTERS
    models.SettingsRequest(
        fields={"n" * sameness_flags.MAX_NAME_CHARACTERS: {"weight": sameness_flags.MAX_WEIGHT}},
        boilerplate_text=["a"] * sameness_flags.MAX_BOILERPLATE_TEXTS,
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_boilerplate_is_read_once_in_any_encoding(encoding):
    footer = "Ce message est confidentiel et réservé à son destinataire. Merci de le détruire après réception."
    reading, writing = os.pipe()
    with os.fdopen(writing, "wb") as pipe:
        pipe.write(footer.encode(encoding))
    with os.fdopen(reading):
        arguments = parsed("--boilerplate-text", f"/dev/fd/{reading}")
        assert settings_of(arguments) == settings_of(arguments) == {"boilerplate_text": [footer]}


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        (["--ignore", "accents,case"], "'case' is not one of accents"),
        (["--field", "title=0"], "a weight is a number above 0"),
        (["--field", "title=nan"], "a weight is a number above 0"),
        (["--field", "=2"], "the name of a field"),
        (["--field", "a=1", "--field", "a=2"], "twice"),
        (["--must-agree", "x" * 201], "the name of a field"),
        ([f"--must-agree=n{number}" for number in range(17)], "the limit is 16"),
        (["--scope", "a", "--scope", "b"], "takes one field"),
        (["--boilerplate-text", "Sent from my phone"], "takes a file"),
        (["--boilerplate-text", "empty"], "is empty"),
        (["--boilerplate-text", "long"], "100,000 characters"),
        (["--boilerplate-text", "binary"], "plain text"),
    ],
)
def test_a_bad_value_is_a_usage_error(run, flags, says):
    for name, content in {"empty": b"\n", "long": "é".encode() * 300_000, "binary": bytes(range(256))}.items():
        Path(name).write_bytes(content)
    assert says in run("collections", "create", "c", *flags, status=2).err


def test_settings_that_do_not_fit_are_named_as_flags(run):
    ended = run("dedupe", "-", "--unit", "token", "--same-numbers", stdin=b'{"tokens": ["a"]}\n', status=1)
    assert "--same-numbers needs the unit" in ended.err


def test_dedupe_finds_the_fields_of_its_flags_in_the_id_and_the_text(run):
    Path("in.txt").write_text("Key\tTitle\n1\tOn bridges\n2\tOn bridges\n")
    flags = ["--id-field", "key", "--keep", "max:key", "--field", "title"]
    assert run("dedupe", "in.txt", *flags, "-o", "-").out == "Key\tTitle\n2\tOn bridges\n"


def test_the_abbreviations_of_release_1_still_work():
    arguments = _build_parser("dedupe").parse_args(spelled_out(["dedupe", "-", "--f=csv", "--s", "2", "--i", "key"]))
    assert (arguments.format, arguments.size, arguments.id_field) == ("csv", 2, "key")


@pytest.mark.parametrize("command", _FLAGS_OF_RELEASE_1)
def test_no_flag_of_today_is_taken_for_an_abbreviation(run, command):
    action = ["create"] if command == "collections" else []
    flags = [
        word for word in run(command, *action, "--help").out.split() if word.startswith("--") and word[-1].isalpha()
    ]
    assert spelled_out([command, *flags]) == [command, *flags]
