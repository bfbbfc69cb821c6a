"""The review of a collection's clusters."""

from playwright.sync_api import expect

from tests.console.citations import copy_of, works
from tests.console.pages import EDITED, FERRY, LIBRARY, button
from tests.console.reviewing import expect_group, expect_members, press, stored_decisions


def find_clusters(page):
    with page.expect_response("**/result"):
        button(page, "Find clusters").click()
    expect(page.locator(".review")).to_be_focused()


def test_a_failure_to_store_is_shown_and_nothing_is_lost(service, name, visit):
    texts = {"ferry": FERRY, "edited": EDITED, "library": LIBRARY, "copy": LIBRARY}
    service.load(name, [{"id": key, "text": text} for key, text in texts.items()])
    page = visit(service, f"/#clusters/{name}", statuses=[404, 503])
    find_clusters(page)
    expect(page.locator(".members u")).to_have_text(["twenty", "fifteen"])

    page.route("**/decisions*", lambda route: route.fulfill(status=503, json={"detail": "Redis is away."}))
    press(page, "x", "a", "a")  # the first A must not put back what was taken out
    expect(page.get_by_role("alert")).to_have_text("2 decisions are not stored. Redis is away.")
    page.unroute("**/decisions*")
    button(page, "Try again").click()
    assert stored_decisions(page, service, name) == [[["ferry"], ["edited"]], [["library", "copy"]]]

    page.reload()
    expect_group(page, "2 of 2", "Accepted")
    press(page, "u", "u")
    assert stored_decisions(page, service, name) == []

    # A decision that the service will never take does not hold up the next.
    service.call("DELETE", f"collections/{name}/documents/edited")
    press(page, "a", "a")
    expect(page.get_by_role("alert")).to_contain_text("1 decision is not stored.")
    button(page, "Discard").click()
    assert stored_decisions(page, service, name) == [[["library", "copy"]]]
    expect(page.locator(".tally")).to_have_text("1 of 2 groups reviewed")


def test_decisions_carry_over_to_other_groups(service, name, visit):
    service.load(name, [{"id": key, "text": FERRY} for key in "abcd"])
    page = visit(service, f"/#clusters/{name}")
    find_clusters(page)
    press(page, "ArrowRight", "x", "ArrowRight", "x", "g")
    assert stored_decisions(page, service, name) == [[["a", "b"], ["c", "d"]]]

    service.add(name, "e", FERRY)
    page.reload()
    expect(page.locator(".warning")).to_contain_text("This result covers 4 documents")
    find_clusters(page)
    expect_members(page, "a", "b", "e")
    expect_group(page, "1 of 2", "Partly reviewed")
    press(page, "r", "n")
    expect_group(page, "2 of 2", "Accepted")
    press(page, "r")
    assert len(stored_decisions(page, service, name)) == 3

    page.get_by_label("Show rejected groups again").check()
    find_clusters(page)
    expect(page.locator(".members .role")).to_have_text(["Distinct"] * 3)


def test_a_long_review_draws_only_what_is_in_view(service, name, visit):
    flooded, *others = works(801)
    others[400]["Title"] = "Editor's notes"
    rows = [flooded, *(copy_of(flooded, Title=f"{flooded['Title']} {index}") for index in range(499)), *others, *others]
    service.create(name, preset="citations")
    service.load(name, [{"id": str(index), "metadata": row} for index, row in enumerate(rows)])
    page = visit(service, f"/#clusters/{name}")
    find_clusters(page)
    expect_group(page, "1 of 801", "Not reviewed")
    press(page, "Shift+ArrowRight")
    expect(page.locator(".paging")).to_contain_text("4 to 6 of 499")
    assert page.locator(".review *").count() < 500
    press(page, "x", "a")
    assert [[len(ids) for ids in decision] for decision in stored_decisions(page, service, name)] == [[499, 1]]

    expect(page.locator(".members")).to_contain_text("Editor's notes")  # equal, but so short a title proves little
    page.keyboard.down("a")
    page.keyboard.down("a")  # a key that is held down repeats
    expect_group(page, "3 of 801", "Not reviewed")


def test_an_empty_result_says_what_it_could_not_have_found(service, name, visit):
    service.load(name, [{"id": "ferry", "text": FERRY}, {"id": "library", "text": LIBRARY}])
    page = visit(service, f"/#clusters/{name}")
    button(page, "Find clusters").click()
    expect(page.get_by_text("No near duplicates were found")).to_be_visible()
    (job,) = service.call("GET", "jobs", params={"collection": name})["jobs"]
    sentences = [sentence.replace("`", "") for sentence in job["summary"]["blind_spots"]]
    expect(page.locator(".blind-spots li")).to_have_text(sentences)
