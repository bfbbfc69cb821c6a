"""What the console says where a cap may have hidden a match."""

from playwright.sync_api import expect

from tests import corpus
from tests.console.pages import button, search, upload
from tests.crowds import crowd, under_footer
from tests.servers import ndjson

CAP = "had too many candidates to check them all"


def test_searching_adding_and_importing_warn_of_a_cap(service, name, visit):
    crowd(service, name, size=1500)  # the console's high limit raises its cap to 800
    first, second = under_footer(2, "new")
    page = visit(service, f"/#find/{name}")
    search(page, first["text"])
    expect(page.locator(".answer h2")).to_have_text("No near duplicates among those checked")
    expect(page.locator(".answer .warning")).to_contain_text("ignore it as boilerplate")

    adding = page.locator("details", has_text="Add it to the collection")
    adding.locator("summary").click()
    adding.get_by_label("Skip near duplicates").check()
    button(page, "Add").click()
    expect(adding.locator(".warning")).to_contain_text(CAP)
    button(page, "Add").click()
    expect(adding.get_by_text("Skipped")).to_be_visible()
    expect(adding.locator(".warning")).to_have_count(0)

    importing = page.locator("details", has_text="Import a file of records")
    importing.locator("summary").click()
    records = ndjson([first, second, *corpus.unrelated(1)]).decode()
    importing.get_by_label("Records").set_input_files(upload("rows.jsonl", records))
    importing.get_by_label("Skip near duplicates").check()
    button(page, "Import").click()
    expect(importing.locator(".warning")).to_contain_text(f"1 stored document {CAP}")
    importing.get_by_role("link", name="rebuild the collection").click()
    expect(page.locator(".changes")).to_have_text("boilerplate is learnt")


def test_jobs_warn_of_a_cap_also_if_they_find_nothing(service, name, visit):
    crowd(service, name)
    page = visit(service, f"/#clusters/{name}")
    button(page, "Find clusters").click()
    expect(page.get_by_text("No near duplicates were found")).to_be_visible()
    expect(page.locator(".warning")).to_contain_text(CAP)

    service.load(name, under_footer(600, "more"))  # a pairs job allows 1,000 candidates
    page = visit(service, f"/#insights/{name}")
    page.get_by_role("slider").fill("0.9")
    button(page, "Run a pairs job").click()
    expect(page.locator(".warning")).to_contain_text(CAP)
    expect(page.get_by_text("the index finds about")).to_have_count(0)
