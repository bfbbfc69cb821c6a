"""The first visit, API keys, and the views other than Find."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.console.pages import (
    EDITED,
    FERRY,
    LIBRARY,
    button,
    compare,
    execute,
    highlighted,
    matches,
    open_operation,
    search,
)
from tests.servers import Service, lines

KEY = "writing-key"
READING_KEY = "reading-key"
SCOPED_KEY = "scoped-key"
PAIR = [{"id": "ferry", "text": FERRY}, {"id": "edited", "text": EDITED}]


@pytest.fixture(scope="module")
def locked_service(tmp_path_factory):
    """A service that requires an API key. It runs no jobs, so they stay queued and can be cancelled."""
    env = {"NEARDUP_API_KEYS": f"{KEY} {READING_KEY}:read {SCOPED_KEY}:write:other", "NEARDUP_JOBS": "0"}
    with Service(tmp_path_factory.mktemp("locked"), env=env, headers={"Authorization": f"Bearer {KEY}"}) as running:
        yield running


@pytest.fixture
def locked(locked_service):
    """That service, with no collections."""
    for collection in locked_service.call("GET", "collections")["collections"]:
        locked_service.call("DELETE", f"collections/{collection['name']}")
    return locked_service


def enter_key(page, key):
    page.get_by_role("dialog").get_by_label("API key").fill(key)
    page.keyboard.press("Enter")


def test_a_first_visit_shows_a_duplicate_in_one_click(locked, visit):
    page = visit(locked, "/", key=KEY)
    button(page, "Load the sample").click()
    expect(matches(page)).to_have_count(3)
    ours, theirs = compare(page, page.locator(".sources .row"))
    assert highlighted(ours) == highlighted(theirs)
    assert highlighted(ours).startswith("A second vessel")


def test_the_key_is_asked_for_until_it_is_right(locked, name, visit):
    locked.load(name, PAIR)
    page = visit(locked, "/#clusters", statuses=[401, 403])
    enter_key(page, "wrong-key-ключ")
    expect(page.get_by_role("dialog")).to_contain_text("The API key is not known.")
    button(page, "Cancel").click()
    button(page, "Try again").click()
    enter_key(page, READING_KEY)
    button(page, "Find clusters").click()
    expect(page.get_by_role("alert")).to_have_text("This API key is read-only.")
    button(page, "API key").click()
    button(page, "Forget key").click()
    expect(page.get_by_role("dialog")).to_contain_text("An API key is needed.")


def test_a_job_outlives_a_reload_and_can_be_cancelled(locked, name, visit):
    locked.load(name, PAIR)
    page = visit(locked, f"/#clusters/{name}", statuses=[401])
    enter_key(page, KEY)
    with page.expect_response("**/jobs") as started:
        button(page, "Find clusters").click()
    job = started.value.json()
    expect(page.get_by_text("Waiting for a worker")).to_be_visible()
    page.reload()
    button(page, "Cancel").click()
    expect(page.get_by_text("The job was cancelled.")).to_be_visible()
    assert locked.call("GET", f"jobs/{job['id']}")["status"] == "cancelled"


def test_clusters_are_browsed_and_downloaded_with_the_key(service, name, visit):
    texts = [" ".join(f"w{group}x{word}" for word in range(20)) for group in range(30)]
    service.load(name, [{"id": f"{copy}{group}", "text": text} for group, text in enumerate(texts) for copy in "ab"])
    page = visit(service, f"/#clusters/{name}", statuses=[401])
    button(page, "Find clusters").click()
    expect(page.locator(".queue li")).to_have_count(10)
    button(page, "Later groups").click()
    expect(page.locator(".controls h2")).to_have_text("Group 11 of 30")
    keeper = page.locator(".members .keeper > .id").text_content()
    assert highlighted(compare(page, button(page, "Compare in full"))[1]) == texts[int(keeper[1:])]
    button(page, "Close").click()

    def want_key(route):
        if route.request.headers.get("authorization") == f"Bearer {KEY}":
            route.continue_()
        else:
            route.fulfill(status=401, json={"detail": "An API key is needed."})

    page.route("**/result", want_key)
    button(page, "Download as NDJSON").click()
    with page.expect_download() as download, page.expect_request("**/result") as request:
        enter_key(page, KEY)
    saved = [json.loads(line) for line in download.value.path().read_text().splitlines()]
    assert saved == lines(service.get(request.value.url))
    assert saved[10]["keep"] == keeper


def test_the_curve_follows_the_settings_that_are_created(service, name, visit):
    page = visit(service, "/#new", statuses=[422])
    before = page.locator(".curve polyline").get_attribute("points")
    page.get_by_role("slider").fill("0.85")
    page.get_by_text("More settings").click()
    page.get_by_role("combobox", name="Recall").select_option("95%")
    plan = service.call("GET", "plan", params={"threshold": 0.85, "recall": 0.95})
    expect(page.locator(".figures")).to_contain_text(f"{plan['bands']} bands of {plan['rows']} rows")
    assert page.locator(".curve polyline").get_attribute("points") != before
    page.get_by_label("Index passages").check()
    page.get_by_label("Name", exact=True).fill("two words")
    button(page, "Create collection").click()
    expect(page.get_by_role("alert")).to_contain_text("'two words' does not fit")
    page.get_by_label("Name", exact=True).fill(f"{name}-港")
    button(page, "Create collection").click()
    expect(page.locator("h1")).to_have_text(f"{name}-港")
    wanted = {"threshold": 0.85, "bands": plan["bands"], "rows": plan["rows"], "passages": True}
    assert service.call("GET", f"collections/{name}-港").items() >= wanted.items()


def test_insights_sample_pairs_with_a_job(service, name, visit):
    service.load(name, [*PAIR, {"id": "library", "text": f"{LIBRARY} on the north"}])
    page = visit(service, f"/#insights/{name}")
    expect(page.locator(".shingles li").first).to_have_text("on the north3")
    expect(page.get_by_text("No pairs have been sampled yet")).to_be_visible()
    button(page, "Run a pairs job").click()
    page.locator(".ranges summary").click()
    assert {highlighted(pane) for pane in compare(page, page.locator(".ranges .row"))} == {FERRY, EDITED}


def test_a_reading_key_exports_and_is_told_what_it_may_not_do(locked, name, visit):
    locked.load(name, PAIR)
    locked.create("other")
    queued = locked.call("POST", f"collections/{name}/jobs", {"kind": "pairs"})
    page = visit(locked, f"/#documents/{name}", statuses=[401, 403])
    enter_key(page, READING_KEY)
    with page.expect_download() as download:
        button(page, "Export all").click()
    assert download.value.suggested_filename == f"{name}.ndjson"
    assert [json.loads(line) for line in download.value.path().read_text().splitlines()] == locked.export(name)
    page.get_by_role("link", name="edited").click()
    button(page, "Delete this document").click()
    button(page, "Delete").click()
    expect(page.get_by_role("dialog").get_by_role("alert")).to_have_text("This API key is read-only.")
    page.goto(f"{locked.url}/#jobs/{name}")
    cancel = page.locator(".job-list li", has_text=queued["id"]).get_by_role("button", name="Cancel")
    cancel.click()
    expect(page.get_by_role("alert")).to_have_text("This API key is read-only.")

    button(page, "API key").click()
    enter_key(page, SCOPED_KEY)
    expect(page.get_by_text(f"There is no collection “{name}” that this API key may use.")).to_be_visible()
    button(page, "API key").click()
    enter_key(page, KEY)
    cancel.click()
    expect(page.locator(".job-status")).to_have_text("Cancelled")
    assert locked.call("GET", f"jobs/{queued['id']}")["status"] == "cancelled"


def test_nothing_scrolls_sideways_on_a_narrow_screen(service, name, visit):
    name += "n" * 100
    text = f"{FERRY} {'x' * 300}"
    documents = [{"id": letter * 200, "text": text, "metadata": {"url": "u" * 200}} for letter in "ab"]
    service.load(name, documents, matches=True)
    page = visit(service, f"/#find/{name}")
    page.set_viewport_size({"width": 320, "height": 640})

    def check(awaited):
        page.locator(awaited).first.wait_for()
        for box in page.locator("html, dialog, .pane").all():
            assert box.evaluate("box => box.scrollWidth - box.clientWidth") == 0, awaited

    page.get_by_text("Import a file of records").click()
    check(".opening")
    search(page, text)
    check(".answer")
    matches(page).first.click()
    check(".pane")
    page.goto(f"{service.url}/#clusters/{name}")
    button(page, "Find clusters").click()
    check(".members .text")
    page.get_by_role("link", name="Insights").click()
    page.locator(".ranges summary").click()
    check(".shingles")
    views = {"Documents": ".documents a", "Jobs": ".job-list li", "Settings": ".curve"}
    for view, awaited in views.items():
        page.locator("#tabs").get_by_role("link", name=view).click()
        check(awaited)
    page.goto(f"{service.url}/#documents/{name}?id={'a' * 200}")
    check(".answer")
    page.get_by_role("link", name="New collection").click()
    check(".curve")
    page.get_by_role("link", name="API").click()
    check(".opblock")


def test_it_works_under_a_path_prefix(service, name, visit):
    service.load(name, PAIR)
    page = visit(service, "/livez", statuses=[404])
    paths = []

    def proxy(route):
        paths.append(route.request.url.removeprefix(service.url))
        route.continue_(url=route.request.url.replace("/prefix/", "/"))

    page.route(re.compile(r"^(?!.*favicon)"), proxy)
    page.goto(f"{service.url}/prefix/#find/{name}")
    search(page, FERRY)
    expect(matches(page)).to_have_count(2)
    page.get_by_role("link", name="API").click()
    plan = open_operation(page, "plan")
    assert execute(plan).ok
    expect(plan.locator(".request-url")).to_contain_text(f"{service.url}/prefix/v1/plan")
    assert [path for path in paths if not path.startswith("/prefix/")] == []


def test_pages_carry_a_strict_policy_and_other_files_are_not_served(service):
    for path in ("/", "/docs"):
        policy = service.get(path).headers["content-security-policy"]
        assert "default-src 'self'" in policy
        assert "unsafe" not in policy
    assert "require-trusted-types-for 'script'" in service.get("/").headers["content-security-policy"]
    assert service.get("/console/swagger-ui/__init__.py").status_code == 404
    assert service.get("/console/%2e%2e/config.py").status_code == 404
