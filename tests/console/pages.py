"""Sample texts, and steps in the browser that several tests take."""

from playwright.sync_api import expect

FERRY = (
    "The harbour ferry will run every twenty minutes from Monday, ending a winter of long queues on the north quay,"
    " and the last boat returns shortly before midnight"
)
EDITED = FERRY.replace("twenty", "fifteen")
LIBRARY = "Our town library stays open until nine on weekdays, and its reading room has thirty new desks with lamps"


def button(page, label):
    return page.get_by_role("button", name=label, exact=True)


def search(page, text):
    page.get_by_role("textbox", name="Text", exact=True).fill(text)
    button(page, "Find duplicates").click()


def matches(page):
    return page.locator(".answer > div .row")


def compare(page, row):
    """Open a row's side-by-side comparison, and return its two panes."""
    row.click()
    expect(page.locator(".pane")).to_have_count(2)
    return page.locator(".pane").all()


def highlighted(pane):
    return "".join(pane.locator("mark").all_text_contents())


def upload(name, text):
    return {"name": name, "mimeType": "application/octet-stream", "buffer": text.encode()}


def open_operation(page, operation_id):
    """Expand an operation of the API reference, and return its block."""
    operation = page.locator(f'.opblock[id$="-{operation_id}"]')
    operation.locator(".opblock-summary-control").click()
    return operation


def execute(operation):
    """Send an operation's request from the API reference, and return the response that the browser got."""
    with operation.page.expect_response("**/v1/**") as sent:
        operation.get_by_role("button", name="Execute").click()
    return sent.value
