"""Cleaning a table, from the first page to the downloads."""

import csv
import io
from urllib.parse import unquote

from playwright.sync_api import expect

from neardup.metadata.citation_fields import OTHER_NAMES
from neardup.settings.presets import PRESETS
from tests.console.citations import abridged, as_csv, copy_of, works
from tests.console.pages import button, upload
from tests.console.reviewing import downloaded, expect_group, expect_members, press, stored_decisions
from tests.servers import Service

CLEANED = "Download the cleaned file"
MARKUP = "<img src=x onerror=alert(1)>"
DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    dispatchEvent(new DragEvent("drop", {dataTransfer, cancelable: true}));
}"""


def choose(page, name, text):
    page.get_by_label("Table", exact=True).set_input_files(upload(name, text))


def import_it(page):
    """Import the file that is previewed, and return the name of its collection."""
    button(page, "Import and find duplicates").click()
    page.wait_for_url("**/#clean/*")
    return unquote(page.url.rpartition("/")[2])


def without_lines(table, *numbers):
    lines = table.splitlines(keepends=True)
    return "".join(line for number, line in enumerate(lines, 1) if number not in numbers).encode()


def test_a_table_of_citations_is_cleaned(tmp_path, visit):
    first, second, third, fourth, single = works(5)
    rows = [first, second, third, fourth, single]  # lines 2 to 6
    rows += [
        copy_of(first, Title=f"Reply to comments by two readers on {first['Title']}", DOI=""),
        copy_of(second, Title=f"{second['Title']} II", DOI=""),
        copy_of(second),
        abridged(third) | {"Database": f"=1+1 {MARKUP}"},
        copy_of(fourth),
        copy_of(single, Title=""),  # line 12
    ]
    table = as_csv(rows)
    with Service(tmp_path) as service:
        page = visit(service, "/")
        page.get_by_role("link", name="Clean a table Review").click()
        expect(button(page, "Choose a file")).to_be_visible()
        page.evaluate(DROP, ["refs.csv", table])
        expect(page.get_by_text("11 records · 8 columns")).to_be_visible()
        page.reload()
        expect(page.get_by_role("radio", name="bibliographic")).to_be_checked()
        expect(page.get_by_role("combobox", name="Journal")).to_have_value("Source title")
        name = import_it(page)

        page.get_by_text("1 record could not be compared").click()
        expect(page.locator(".report li")).to_contain_text("Line 12")
        expect_group(page, "1 of 4", "Not reviewed")
        expect(page.locator(".members .counts u")).to_have_text(["Reply to comments by two readers on"])
        press(page, "a")
        expect_members(page, "Line 3", "Line 8", "Line 9")
        press(page, "u")
        expect_group(page, "1 of 4", "Not reviewed")
        press(page, "r", "x", "a")
        expect_members(page, "Line 4", "Line 10")
        expect(page.locator(".members")).to_contain_text(MARKUP)
        press(page, "k", "b")
        decisions = [[[2], [7]], [[3, 9], [8]], [[10, 4]]]
        wanted = [[[f"refs.csv:{line}" for line in lines] for lines in decision] for decision in decisions]
        assert stored_decisions(page, service, name) == wanted

        page.reload()
        expect_group(page, "2 of 4", "Split")
        expect(page.locator(".tally")).to_have_text("3 of 4 groups reviewed")
        assert len(service.call("GET", "jobs")["jobs"]) == 1
        press(page, "d")
        expect(page.get_by_role("group", name="1 group is not reviewed yet").get_by_label("Keep")).to_be_focused()
        assert downloaded(page, CLEANED) == ("refs-cleaned.csv", without_lines(table, 4, 9))
        page.get_by_label("Remove their duplicates too").check()
        assert downloaded(page, CLEANED)[1] == without_lines(table, 4, 9, 11)
        file_name, report = downloaded(page, "Download the list of removed records")
        removed = list(csv.DictReader(io.StringIO(report.decode("utf-8-sig"))))
        assert file_name == "refs-removed.csv"
        assert [(row["line"], row["kept_line"]) for row in removed] == [("4", "10"), ("9", "3"), ("11", "5")]
        assert not any(cell.startswith("=") for row in removed for cell in row.values())


def test_a_missing_file_is_asked_for_and_checked(service, visit):
    first, second = works(2, seed=2)
    table = as_csv([first, second, copy_of(first)]).replace("Title", "Titel", 1)
    page = visit(service, "/#clean")
    choose(page, "mine.csv", table)
    page.get_by_role("radio", name="bibliographic").check()
    button(page, "Import and find duplicates").click()
    expect(page.get_by_role("alert")).to_have_text("Choose the column that holds the title.")
    page.get_by_role("combobox", name="Title").select_option("Titel")
    name = import_it(page)
    expect_members(page, "Line 2", "Line 4")
    press(page, "a")
    assert stored_decisions(page, service, name)

    page.evaluate("""async () => {
        localStorage.clear();
        for (const {name} of await indexedDB.databases()) indexedDB.deleteDatabase(name);
    }""")
    page.reload()
    expect_group(page, "1 of 1", "Accepted")
    choose(page, "mine.csv", as_csv([second, first, copy_of(first)]).replace("Title", "Titel", 1))
    expect(page.get_by_text("is not the file that was imported")).to_be_visible()
    choose(page, "renamed.csv", table)
    expect(page.get_by_text("renamed.csv is the file")).to_be_visible()
    assert downloaded(page, CLEANED) == ("renamed-cleaned.csv", without_lines(table, 4))

    # Importing it again under its new name leads back to the same records and decisions.
    page.get_by_role("link", name="Clean another file").click()
    expect(page.locator(".earlier")).to_contain_text(name)
    choose(page, "renamed.csv", table)
    page.get_by_role("radio", name="bibliographic").check()
    page.get_by_role("combobox", name="Title").select_option("Titel")
    assert import_it(page) == name
    expect_group(page, "1 of 1", "Accepted")
    assert service.count(name) == 3

    button(page, "Delete the records and decisions").click()
    button(page, "Delete").click()
    expect(button(page, "Choose a file")).to_be_visible()
    assert service.get(f"/v1/collections/{name}").status_code == 404


def test_one_document_and_a_collection_in_use_are_refused(service, name, visit):
    service.add(name, "names.csv:2", "A document that must not be replaced")
    page = visit(service, "/#clean", statuses=[415, 422])
    choose(page, "page.html", "<!doctype html><html><body><p>One page</p></body></html>")
    expect(page.get_by_role("alert")).to_be_visible()
    choose(page, "names.csv", "name,town\nAda Okafor,Westport\nBo Lindqvist,Easthaven\n")
    page.get_by_text("Name the collection").click()
    page.get_by_role("textbox", name="Collection").fill(name)
    button(page, "Import and find duplicates").click()
    expect(page.get_by_role("alert")).to_contain_text("holds other documents")
    assert service.count(name) == 1
    button(page, "Choose another file").click()

    fields = page.evaluate("import('./console/lib/citations.js').then((module) => module.CITATION_FIELDS)")
    assert {name: tuple(field["otherNames"]) for name, field in fields.items()} == OTHER_NAMES
    assert {name: field["compared"] for name, field in fields.items() if "compared" in field} == {
        field.name: {
            "weight": field.weight,
            "shingle": {"unit": field.unit} | ({"size": field.size} if field.size else {}),
            "required": field.required,
        }
        for field in PRESETS["citations"].fields
    }
