"""Steps in the browser that the tests of cleaning and reviewing take."""

from playwright.sync_api import expect

from tests.console.pages import button


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def expect_group(page, place, status):
    expect(page.locator(".controls h2")).to_have_text(f"Group {place}")
    expect(page.locator(".controls .status")).to_have_text(status)


def expect_members(page, *ids):
    expect(page.locator(".members thead th > .id")).to_have_text(list(ids))


def stored_decisions(page, service, name):
    """Wait until the page has sent its decisions, and return them as the service has them."""
    expect(page.locator(".storing")).to_have_text("All decisions are stored.")
    return [decision["groups"] for decision in service.call("GET", f"collections/{name}/decisions")["decisions"]]


def downloaded(page, label):
    """Press a button, and return the name and the bytes of the file that it saves."""
    with page.expect_download() as download:
        button(page, label).click()
    return download.value.suggested_filename, download.value.path().read_bytes()
