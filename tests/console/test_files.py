"""What the console says about a file whose result may mislead."""

from playwright.sync_api import expect

from tests.api.file_samples import ATTACHED, JSON_LINES, mail_with_attachment
from tests.console.pages import EDITED, FERRY, LIBRARY, button, matches, upload


def choose(page, *files):
    page.get_by_label("Documents", exact=True).set_input_files(files)


def test_a_file_of_records_is_no_all_clear_and_is_imported_by_its_columns(service, name, visit):
    service.create(name)
    table = f'code,<b>story</b>,desk\na1,"{FERRY}",port\na2,"{EDITED}",port\na3,"{LIBRARY}",town\n'
    page = visit(service, f"/#find/{name}")
    headline = page.locator(".answer h2")
    choose(page, upload("rows.jsonl", JSON_LINES.decode()))
    button(page, "Search with the whole file as one document").click()
    expect(headline).to_have_text("No near duplicates of the file as a whole")
    choose(page, upload("export.txt", table) | {"mimeType": "text/plain"})
    expect(headline).to_have_text("This file holds records")
    page.get_by_text("Add it to the collection").click()
    button(page, "Add").click()
    expect(page.get_by_text("was not added as one document")).to_be_visible()

    button(page, "Import its records").click()
    expect(page.get_by_role("checkbox", name="<b>story</b>")).to_be_checked()
    id_column = page.get_by_role("combobox", name="Id", exact=True)
    id_column.select_option("desk (not unique)")
    expect(page.get_by_text("only the last is kept")).to_be_visible()
    id_column.select_option("code")
    button(page, "Import").click()
    expect(page.get_by_text("3 created")).to_be_visible()
    assert service.call("GET", f"collections/{name}/documents/a3")["text"] == LIBRARY

    choose(page, upload("rows.csv", table))
    button(page, "Clean this file").click()
    expect(page.locator("h1")).to_have_text("Clean a table")
    expect(page.get_by_text("rows.csv")).to_be_visible()


def test_files_do_not_match_themselves_and_can_be_compared_with_each_other(service, name, visit):
    service.create(name)
    page = visit(service, f"/#find/{name}")
    choose(page, upload("a.txt", FERRY), upload("b.txt", EDITED), upload("c.txt", LIBRARY))
    expect(page.get_by_text("compared only with the stored documents")).to_be_visible()
    page.get_by_text("Add it to the collection").click()
    button(page, "Add").click()
    expect(page.locator(".answer h2")).to_have_text([*["1 other near duplicate"] * 2, "No other near duplicates"])
    expect(matches(page).locator(".id")).to_have_text(["b.txt", "a.txt"])
    button(page, "Compare them with each other").click()
    expect(page.locator(".overlaps")).to_contain_text("b.txt")


def test_a_warning_goes_once_attachments_are_read(service, name, visit):
    service.add(name, "mail", f"Invoice Please find it attached. {ATTACHED}")
    page = visit(service, f"/#find/{name}")
    page.get_by_label("Documents", exact=True).set_input_files(upload("a.eml", mail_with_attachment().decode()))
    expect(page.locator(".answer .warning")).to_contain_text("attachment")
    page.locator(".subjects").get_by_label("Read e-mail attachments").check()
    expect(matches(page)).to_have_count(1)
    expect(page.locator(".answer .warning")).to_have_count(0)


def test_plain_lines_can_be_imported(service, name, visit):
    service.create(name)
    page = visit(service, f"/#find/{name}")
    page.get_by_text("Import a file of records").click()
    page.get_by_label("Format").select_option("lines")
    page.get_by_label("Records").set_input_files(upload("lines.txt", "one, two\nthree\nfour five\n"))
    button(page, "Import").click()
    expect(page.get_by_text("3 created")).to_be_visible()
