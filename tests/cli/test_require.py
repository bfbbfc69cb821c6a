"""`--require`, and the other places where flags and settings meet."""

import pytest

from neardup_app.cli import exits
from neardup_app.cli.flags import settings_of
from tests.cli.test_sameness_flags import parsed
from tests.cli.texts import write

FIRMS = "name,country\nAcme Tools,France\n,France\nAcme Tools,\n"


def test_the_advised_flag_keeps_a_record_that_has_only_its_country(run):
    write("in.csv", FIRMS)
    command = ("dedupe", "in.csv", "--preset", "short", "--field", "name=3", "--field", "country", "--json")
    assert "try --require name." in run(*command).err
    ended = run(*command, "--require", "Name", status=exits.PARTLY)
    assert [len(group["duplicates"]) for group in ended.json] == [1] and "try" not in ended.err


def test_only_a_compared_field_can_be_required():
    assert settings_of(parsed("--preset", "citations", "--require", "author"))["fields"] == {
        "author": {"required": True}
    }
    with pytest.raises(exits.UsageError, match="'name', which is not compared"):
        settings_of(parsed("--require", "name"))


def test_a_value_that_only_the_settings_refuse_is_a_usage_error():
    arguments = parsed()
    arguments.threshold = 2.0
    with pytest.raises(exits.UsageError, match="`threshold`"):
        settings_of(arguments)


def test_boilerplate_text_is_copied_without_a_warning(run, service, name):
    write("footer.txt", "This mail is meant for its addressee alone")
    run("collections", "create", name, "--boilerplate-text", "footer.txt", "--url", service.url)
    assert run("collections", "create", f"{name}-copy", "--like", name, "--url", service.url).err == ""


def test_a_rebuild_follows_the_advice_and_keeps_the_sparse_record(service, name):
    settings = {"preset": "short", "fields": {"name": {"weight": 3}, "country": {}}}
    service.put(f"/v1/collections/{name}", json=settings).raise_for_status()
    firms = [{"name": "Acme Tools", "country": "France"}, {"country": "France"}]
    service.load(name, [{"id": str(number), "metadata": firm} for number, firm in enumerate(firms)])
    (advice,) = service.job(name, kind="clusters")[0]["advice"]
    assert service.job(name, kind="rebuild", **advice["settings"])[0]["documents"] == 2
    assert service.job(name, kind="clusters")[0]["duplicates"] == 0
