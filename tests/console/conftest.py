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
    "--no-proxy-server",
    "--host-resolver-rules=MAP *.test.internal 127.0.0.1, MAP rebound.example 127.0.0.1",
]
TIMEOUT_MS = 30_000
REPORT_POLICY_VIOLATIONS = """
document.addEventListener("securitypolicyviolation", (event) => {
    console.error(`Policy violation: ${event.violatedDirective} blocked ${event.blockedURI}`);
});
"""


@pytest.fixture(scope="module")
def context():
    """Start a browser. It lasts for one module only, because its event loop would get in the way of other tests'."""
    program = require("chromium", "chromium")
    expect.set_options(timeout=TIMEOUT_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS).new_context()


@pytest.fixture
def visit(context):
    """Return a function that opens a page of a service.

    The test fails if the page logs an error, violates its Content-Security-Policy or sends a request to another origin.
    `statuses` lists the HTTP error statuses that the test expects, which the browser also logs as errors.
    """
    faults = []

    def open_page(service, path, statuses=(), key=None):
        def on_message(message):
            refusal = re.match(r"Failed to load resource: .* status of (\d+)", message.text)
            is_expected = refusal is not None and int(refusal[1]) in statuses
            if message.type == "error" and not is_expected:
                faults.append(message.text)

        def on_request(request):
            if not request.url.removeprefix("blob:").startswith(f"{service.url}/"):
                faults.append(request.url)

        page = context.new_page()
        if key:
            page.set_extra_http_headers({"Authorization": f"Bearer {key}"})
        page.set_default_timeout(TIMEOUT_MS)
        page.add_init_script(REPORT_POLICY_VIOLATIONS)
        page.on("console", on_message)
        page.on("request", on_request)
        page.on("pageerror", faults.append)
        page.goto(service.url + path)
        return page

    yield open_page
    for page in context.pages:
        page.close()
    assert not faults
