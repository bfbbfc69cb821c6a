import re

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.servers import require

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE_MS = 30_000


@pytest.fixture(scope="module")
def context():
    """For one module only: Playwright keeps an event loop running in this thread, and other tests start their own."""
    program = require("chromium", "chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS).new_context()


@pytest.fixture
def visit(context):
    """Opens a page. Any error in it fails the test, but for replies with `statuses`, as does a request elsewhere."""
    faults = []

    def open_page(service, path, statuses=(), key=None):
        def on_message(message):
            refusal = re.match(r"Failed to load resource: .* status of (\d+)", message.text)
            if message.type == "error" and not (refusal and int(refusal[1]) in statuses):
                faults.append(message.text)

        def on_request(request):
            if not request.url.removeprefix("blob:").startswith(f"{service.url}/"):
                faults.append(request.url)

        page = context.new_page()
        if key:
            page.set_extra_http_headers({"Authorization": f"Bearer {key}"})
        page.set_default_timeout(PATIENCE_MS)
        page.on("console", on_message)
        page.on("request", on_request)
        page.on("pageerror", faults.append)
        page.goto(service.url + path)
        return page

    yield open_page
    for page in context.pages:
        page.close()
    assert not faults
