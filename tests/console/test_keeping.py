"""Looking after a collection: its documents, settings and jobs."""

import json
from urllib.parse import urlencode

from playwright.sync_api import expect

from tests.console.pages import EDITED, FERRY, LIBRARY, button, matches, upload
from tests.servers import ndjson

ODD_IDS = [".", "..", "a/../b//c", "100% %2F+", '<img src="x">&amp;', "שלום/עולם?#", " spaced "]
LONG_NUMBER = 2**63 - 1


def open_tab(page, label):
    page.locator("#tabs").get_by_role("link", name=label).click()
    expect(page.locator("#tabs [aria-current]")).to_have_text(label)


def listed(page):
    return page.locator(".documents .id")


def narrow(page, where):
    page.get_by_label("Where the metadata matches").fill(where)
    button(page, "Narrow").click()


def save_metadata(page, text):
    page.get_by_label("As JSON").fill(text)
    button(page, "Save").click()


def downloaded(page, label):
    with page.expect_download() as download:
        button(page, label).first.click()
    return [json.loads(line) for line in download.value.path().read_text().splitlines()]


def rebuild(page, label="Rebuild"):
    """Start a rebuild and wait for its end. Return the settings that were sent."""
    with page.expect_request(lambda request: request.method == "POST") as sent:
        button(page, label).click()
    expect(page.get_by_text("None. The form shows the present settings.")).to_be_visible()
    return {name: value for name, value in sent.value.post_data_json.items() if name != "kind"}


def test_a_collection_is_looked_after_from_its_creation_to_its_deletion(service, name, visit):
    notices = [{"id": f"n{number}", "text": f"Notice {number}", "year": 2000 + number} for number in range(22)]
    ferry = {"id": "ferry", "text": FERRY, "ttl_seconds": 3 * 86400, "desk": {"name": "port", "room": 4}, "draft": True}
    records = [*notices, ferry, {"id": "edited", "text": EDITED}]
    page = visit(service, "/#new", statuses=[422])
    page.get_by_label("Name", exact=True).fill(name)
    button(page, "Create collection").click()
    page.get_by_text("Import a file of records").click()
    page.get_by_label("Records").set_input_files(upload("news.jsonl", ndjson(records).decode()))
    button(page, "Import").click()
    expect(page.get_by_text("24 created")).to_be_visible()

    open_tab(page, "Documents")
    expect(listed(page)).to_have_count(20)
    seen = listed(page).all_text_contents()
    button(page, "Next page").click()
    expect(listed(page)).to_have_count(4)
    assert sorted(seen + listed(page).all_text_contents()) == sorted(record["id"] for record in records)
    button(page, "Previous page").click()
    expect(listed(page)).to_have_text(seen)
    narrow(page, '{"year": {"$above": 2019}}')
    expect(page.get_by_role("alert")).to_contain_text("$above")
    narrow(page, '{"year": {"$gt": 2019}}')
    page.reload()
    expect(listed(page)).to_have_count(2)
    assert {line["id"] for line in downloaded(page, "Export those that match")} == {"n20", "n21"}

    page.get_by_label("Document id").fill("ferry")
    page.keyboard.press("Enter")
    expect(page.locator(".document .text")).to_have_text(FERRY)
    expect(page.get_by_text("Expires in 3 days")).to_be_visible()
    expect(matches(page).locator(".id").first).to_have_text("edited")
    button(page, "Edit metadata").click()
    for text, message in {"{": "not JSON", "[]": "a JSON object", '{"a": null}': "null", '{"a": 1e999}': "“a”"}.items():
        save_metadata(page, text)
        expect(page.get_by_role("alert")).to_contain_text(message)
    service.call("PATCH", f"collections/{name}/documents/ferry", {"metadata": {"meanwhile": 1}})
    save_metadata(page, json.dumps({"desk": {"name": "quay"}, "serial": LONG_NUMBER}))
    expect(page.locator(".metadata")).to_contain_text(str(LONG_NUMBER))
    stored = service.call("GET", f"collections/{name}/documents/ferry")
    assert stored["metadata"] == {"desk": {"name": "quay"}, "meanwhile": 1, "serial": LONG_NUMBER}
    page.get_by_role("link", name=str(LONG_NUMBER)).click()
    expect(listed(page)).to_have_text(["ferry"])
    listed(page).click()
    button(page, "Delete this document").click()
    button(page, "Delete").click()
    expect(page.get_by_text("Deleted ferry.")).to_be_visible()
    expect(page.locator(".title")).to_contain_text("23 documents")

    open_tab(page, "Settings")
    page.get_by_role("slider").fill("0.55")
    page.get_by_label("Index passages").check()
    expect(page.locator(".changes li")).to_have_text(["threshold 0.7 → 0.55", "passages off → on"])
    assert rebuild(page) == {"threshold": 0.55, "passages": True}
    expect(page.locator(".title")).to_contain_text("threshold 0.55")
    assert downloaded(page, "Export") == service.export(name)

    failed = service.wait_for(service.call("POST", f"collections/{name}/jobs", {"kind": "rebuild", "scope": "<b>"}))
    open_tab(page, "Jobs")
    expect(page.locator(".job-status")).to_have_text(["Failed", "Succeeded"])
    expect(page.locator(".job-list .failure")).to_have_text(failed["error"]["detail"])
    page.get_by_label("Status").select_option("Succeeded")
    expect(page.locator(".job-list .job-options")).to_have_text(["threshold: 0.55passages: true"])
    assert downloaded(page, "Download result")[0]["threshold"] == 0.55

    open_tab(page, "Settings")
    button(page, "Delete this collection").click()
    expect(page.get_by_role("dialog")).to_contain_text(f"Delete “{name}”?")
    page.get_by_label("Type its name").fill("another")
    button(page, "Delete").click()
    assert service.count(name) == 23
    page.get_by_label("Type its name").fill(name)
    with page.expect_response("**/v1/collections"):
        button(page, "Delete").click()
    assert service.get(f"/v1/collections/{name}").status_code == 404


def test_any_id_can_be_opened_edited_and_deleted(service, name, visit):
    service.load(name, [{"id": key, "text": f"{LIBRARY} {number}"} for number, key in enumerate(ODD_IDS)])
    page = visit(service, f"/#documents/{name}", statuses=[404])
    expect(listed(page)).to_have_count(len(ODD_IDS))
    links = [row.get_attribute("href") for row in page.locator(".documents a").all()]
    for link, key in zip(links, listed(page).all_text_contents(), strict=True):
        page.goto(f"{service.url}/{link}")
        expect(page.locator(".document .text")).to_have_text(f"{LIBRARY} {ODD_IDS.index(key)}")
        assert page.locator(".whole-id").text_content() == key
    expect(page.locator("main img")).to_have_count(0)

    page.goto(f"{service.url}/#documents/{name}?id=..")
    expect(page.locator(".whole-id")).to_have_text("..")
    button(page, "Edit metadata").click()
    save_metadata(page, '{"__proto__": {"<i>": 1}}')
    expect(page.locator(".metadata")).to_have_text('__proto__{"<i>":1}')
    button(page, "Delete this document").click()
    button(page, "Delete").click()
    expect(listed(page)).to_have_count(len(ODD_IDS) - 1)
    page.go_back()
    expect(page.get_by_role("alert")).to_contain_text("There is no document")
    page.get_by_role("link", name="Back to the list").click()
    page.get_by_label("Document id").fill("100% ")
    button(page, "Open").click()
    page.get_by_role("link", name="whose ids start like this").click()
    expect(listed(page)).to_have_text(["100% %2F+"])


def test_a_rebuild_sends_only_what_was_changed(service, name, visit):
    awkward = {"boilerplate_text": ["Sent from\r\n\r\nmy phone "], "must_agree": ["a, b"], "ttl_seconds": 90.5}
    before = service.create(name, preset="citations", bands=30, rows=2, **awkward)
    service.add(name, "paper", metadata={"title": FERRY})
    proposal = urlencode({"propose": json.dumps({"ignore": ["urls"], "store_text": False, "scope": 7})})
    page = visit(service, f"/#settings/{name}?{proposal}")
    expect(page.locator(".changes li")).to_have_text(["ignore accents and markup → accents, markup and urls"])
    button(page, "Undo these changes").click()
    expect(button(page, "Rebuild")).to_be_hidden()

    page.get_by_text("Adjust what counts as the same").click()
    page.get_by_role("group", name="journal").get_by_role("button", name="Remove").click()
    page.get_by_role("group", name="author").get_by_label("In runs of").fill("2")
    fields = {key: field for key, field in before["fields"].items() if key != "journal"}
    fields["author"]["shingle"]["size"] = 2
    assert rebuild(page) == {"fields": fields}
    after = service.call("GET", f"collections/{name}")
    assert (
        after.items() >= {**awkward, "must_agree": before["must_agree"], "fields": fields, "preset": "default"}.items()
    )


def test_a_new_preset_gives_the_settings_that_the_form_shows(service, name, visit):
    service.create(name, preset="web", ignore=["quotes"])
    page = visit(service, f"/#settings/{name}")
    page.get_by_role("radio", name="OCR").check()
    page.get_by_role("slider").fill("0.7")
    promised = page.locator(".sentences li").all_text_contents()
    assert rebuild(page) == {"preset": "noisy", "threshold": 0.7}
    expect(page.locator(".sentences li")).to_have_text(promised)
    assert service.call("GET", f"collections/{name}")["ignore"] == ["accents", "quotes", "spaces"]


def test_a_collection_drops_its_text_once_confirmed_and_still_takes_its_export(service, name, visit):
    service.add(name, "ferry", FERRY, metadata={"title": LIBRARY})
    page = visit(service, f"/#settings/{name}")
    page.get_by_label("Keep the text").uncheck()
    button(page, "Rebuild").click()
    assert rebuild(page, "Rebuild without the text") == {"store_text": False}
    expect(page.get_by_role("slider")).to_be_disabled()
    page.get_by_text("More settings").click()
    page.get_by_label("Documents expire after").fill("2")
    assert rebuild(page) == {"ttl_seconds": 2 * 86400}

    (exported,) = service.export(name)
    open_tab(page, "Find")
    page.get_by_text("Import a file of records").click()
    page.get_by_label("Records").set_input_files(upload("copy.ndjson", json.dumps(exported | {"id": "copy"})))
    button(page, "Import").click()
    expect(page.get_by_text("1 created")).to_be_visible()
    assert service.found(name, text=FERRY) == ["ferry", "copy"]
