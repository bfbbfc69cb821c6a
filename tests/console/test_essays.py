"""Finding the essays that share passages, from the empty service to the result."""

import csv
import io
import zipfile

from playwright.sync_api import expect

from tests.console.pages import button, highlighted, upload
from tests.corpus import text
from tests.essays import QUESTION, SHARING, essays
from tests.servers import Service

HOSTILE = '=HYPERLINK("x")<img src=x>.txt'


def drop(page, path):
    """Drop a file or a folder as the desktop does. An event that a script makes cannot hold a folder."""
    session = page.context.new_cdp_session(page)
    data = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
    for step in ("dragEnter", "dragOver", "drop"):
        session.send("Input.dispatchDragEvent", {"type": step, "x": 300, "y": 300, "data": data})


def rows(page):
    return page.locator(".overlaps .row")


def choose(page, label, files):
    with page.expect_file_chooser() as chooser:
        button(page, label).click()
    chooser.value.set_files(files)


def test_from_the_empty_service_to_the_pairs_side_by_side(visit, tmp_path):
    files = {f"{name}.txt": essay for name, essay in essays().items()}
    files[HOSTILE] = files.pop("essay-01.txt")
    (tmp_path / "class").mkdir()
    for file_name, content in (files | {"scan.pdf": "%PDF-1.7 and no more", ".DS_Store": "\0"}).items():
        (tmp_path / "class" / file_name).write_text(content)
    with Service(tmp_path) as service:
        page = visit(service, "/", statuses=(415, 422))
        page.locator('main a[href="#essays"]').click()
        expect(page.get_by_text("Drop the essays here")).to_be_visible()
        drop(page, tmp_path / "class")
        expect(rows(page)).to_have_count(len(SHARING))

        page.evaluate("sessionStorage.clear()")
        page.reload()
        expect(rows(page)).to_have_count(len(SHARING))
        expect(page.locator(".unread.failure")).to_contain_text("scan.pdf")
        expect(page.locator(".common-text")).to_contain_text(QUESTION[:50])
        expect(rows(page).first).to_contain_text(f"100% of {HOSTILE} and 100% of essay-00.txt")

        rows(page).first.focus()
        page.keyboard.press("ArrowDown")
        page.keyboard.press("Enter")
        expect(page.locator(".panes header")).to_contain_text(["essay-02.txt100%", "essay-03.txt20%"])
        assert [highlighted(pane) for pane in page.locator(".pane").all()] == [text("short", 50)] * 2
        page.keyboard.press("n")
        expect(page.get_by_text("Passage 1 of 1")).to_be_visible()
        page.keyboard.press("j")
        expect(page.locator(".panes h3")).to_have_text(["essay-04.txt", "essay-05.txt"])
        page.keyboard.press("Escape")
        expect(rows(page).nth(2)).to_be_focused()

        with page.expect_download() as download:
            button(page, "Download as CSV").click()
        table = list(csv.reader(io.StringIO(download.value.path().read_text("utf-8-sig"))))
        assert table[1] == [f"'{HOSTILE}", "essay-00.txt", "1", "1", "1", ""]
        assert len(table) == len(SHARING) + 2 and table[-1][0] == "scan.pdf"

        button(page, "Count this text too").click()
        expect(page.get_by_role("heading", name="435 pairs share passages")).to_be_visible()


def test_a_folder_with_nothing_shared_and_then_a_zip(visit, service, name, tmp_path):
    for student in ("ann", "bo"):
        (tmp_path / student).mkdir()
        (tmp_path / student / "essay.txt").write_text(f"{QUESTION} {text(student)}")
    (tmp_path / ".DS_Store").write_bytes(b"\0\1")
    page = visit(service, "/#essays")
    page.locator("summary").click()
    page.get_by_label("The question").fill(QUESTION)
    page.get_by_role("textbox", name="Collection").fill(name)
    choose(page, "Choose files", [upload("one.txt", text(0))])
    expect(page.get_by_role("alert")).to_contain_text("takes two essays")
    choose(page, "Choose a folder", tmp_path)
    expect(page.get_by_role("heading", name="No pair was found among 2 documents")).to_be_visible()
    expect(page.locator(".unfound")).to_contain_text("paraphrases")
    expect(page.locator(".unread")).to_have_count(0)

    with zipfile.ZipFile(tmp_path / "late.zip", "w") as archive:
        archive.writestr("cy.txt", f"{QUESTION} {text('ann')}")
        archive.writestr("di.pdf", "%PDF-1.7 and no more")
    button(page, "Add files").click()
    choose(page, "Choose files", tmp_path / "late.zip")
    expect(rows(page)).to_contain_text(["100% of ann/essay.txt and 100% of cy.txt"])
    expect(page.locator(".unread.failure")).to_contain_text("late.zip/di.pdf")

    service.add(name, "cy.txt", "Another text altogether")
    rows(page).click()
    expect(page.get_by_text("One of the two has changed")).to_be_visible()
