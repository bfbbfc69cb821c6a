"""`neardup collections rebuild`, and the messages that advise it."""

import shlex

import pytest

from neardup.settings.models import SettingsRequest
from neardup_app.cli import _build_parser
from neardup_app.cli.commands.collections.changes import CLEARED
from neardup_app.cli.commands.jobs.results import _flags_for
from tests.cli.texts import text


@pytest.fixture
def rebuild(run, service, name, monkeypatch):
    monkeypatch.setenv("NEARDUP_URL", service.url)
    return lambda flags, **options: run("collections", "rebuild", name, *shlex.split(flags), **options)


def test_only_what_is_named_changes(rebuild, service, name):
    before = service.create(name, preset="short", ignore=["urls"], passages=True, ttl_seconds=900, must_agree=["doi"])
    (after,) = rebuild("--size 5 --ignore accents --clear must-agree --must-agree year --json").json
    changed = {key: value for key, value in after.items() if value != before[key]}
    assert changed == {"shingle": {"unit": "char", "size": 5}, "ignore": ["accents", "urls"], "must_agree": ["year"]}
    assert rebuild("--clear ttl-seconds --unit char").out.split()[-3:] == ["ttl_seconds", "900.0", "none"]


def test_fields_are_added_to_and_everything_can_be_cleared(rebuild, service, name):
    before = service.create(name, preset="citations", scope="tenant", symbols=True, boilerplate_text=["a footer"])
    (after,) = rebuild("--field note=0.1 --field Author=0.5 --require journal --json").json
    assert after["preset"] == "citations" and after["fields"].pop("note")["weight"] == 0.1
    before["fields"]["author"]["weight"] = 0.5
    before["fields"]["journal"]["required"] = True
    assert after["fields"] == before["fields"]

    (cleared,) = rebuild(f"--clear {','.join(CLEARED)} --json").json
    plain = service.create(f"{name}-plain")
    assert [key for key in SettingsRequest.model_fields if cleared[key] != plain[key]] == []
    (copied,) = rebuild("--from - --json", stdin=b'{"threshold": 0.9}').json
    assert copied["threshold"] == 0.9


def test_what_cannot_be_meant_or_undone_is_refused(rebuild, service, name):
    service.add(name, "a", text(1))
    for flags in ("--clear scope --scope x", "--no-store-text", "--boilerplate-share 0.1", "--like x --passages"):
        rebuild(flags, status=2)
    assert "`neardup documents update`" in rebuild("--scope tenant", status=1).err
    assert rebuild("--no-store-text --yes --json").json[0]["store_text"] is False


def test_advice_names_a_command_that_follows_it(run, rebuild, service, name):
    service.add(name, "a", text(1))
    assert f"collections rebuild {name}`" in run("collections", "create", name, "--passages", status=1).err
    _, command, _ = run("query", "--passages", text(1), "-c", name, status=1).err.split("`")
    run("jobs", "result", run(*command.split()[1:], "--no-wait").out.strip())
    assert run("query", "--passages", text(1), "-c", name).out.startswith("a: 1 passage")
    blind_spots = run("jobs", "start", "pairs", "-c", name, "--threshold", 0.4, "--wait").err
    assert f"run `neardup collections rebuild {name} --threshold 0.4`." in blind_spots


@pytest.mark.parametrize(
    ("code", "settings"),
    [
        ("numbers", {"same_numbers": True}),
        ("markup", {"ignore": ["markup", "urls"]}),
        ("boilerplate", {"boilerplate_text": ["a footer"]}),
        ("fields", {"fields": {"first name": {"required": True}}}),
    ],
)
def test_the_advice_of_a_job_is_spelt_as_flags_of_a_rebuild(code, settings):
    flags = shlex.split(_flags_for({"code": code, "settings": settings}))
    assert flags and _build_parser("collections").parse_args(["collections", "rebuild", "news", *flags])
