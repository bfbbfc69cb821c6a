"""What the console says about a file whose result may mislead."""

from playwright.sync_api import expect

from tests.api.file_samples import ATTACHED, JSON_LINES, mail_with_attachment
from tests.console.pages import button, matches, upload


def test_a_file_of_records_is_no_all_clear_and_can_be_imported(service, name, visit):
    service.create(name)
    page = visit(service, f"/#find/{name}")
    page.get_by_label("Documents", exact=True).set_input_files(upload("rows.jsonl", JSON_LINES.decode()))
    expect(page.locator(".answer h2")).to_have_text("This file holds records")
    expect(page.locator(".answer .warning")).to_be_visible()
    button(page, "Import its records").click()
    button(page, "Import").click()
    expect(page.get_by_text("2 created")).to_be_visible()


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
    page.get_by_label("Records").set_input_files(upload("lines.txt", "one, two\nthree\nfour five\n"))
    page.get_by_label("Format").select_option("lines")
    button(page, "Import").click()
    expect(page.get_by_text("3 created")).to_be_visible()
