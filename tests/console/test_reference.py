"""The API reference. The `visit` fixture fails any test here that violates the policy or reaches another origin."""

import pytest
from playwright.sync_api import expect

from tests.console.pages import FERRY, button, execute, open_operation, upload
from tests.servers import Service

ASCII_KEY = "reference-key"
CYRILLIC_KEY = "reference-ключ"


@pytest.fixture(scope="module")
def locked_service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("locked"), env={"NEARDUP_API_KEYS": f"{ASCII_KEY} {CYRILLIC_KEY}"}) as running:
        yield running


def shown_status(operation):
    return operation.locator(".live-responses-table tbody .response-col_status")


def shown_body(operation):
    return operation.locator(".live-responses-table .highlight-code")


def test_every_route_is_listed(service, visit):
    routes = []
    for path, operations in service.get("/openapi.json").json()["paths"].items():
        routes += [f"{method.upper()} {path}" for method in operations]

    page = visit(service, "/docs")
    expect(page.locator(".opblock")).to_have_count(len(routes))
    listed = []
    for operation in page.locator(".opblock").all():
        method = operation.locator(".opblock-summary-method").text_content()
        path = operation.locator(".opblock-summary-path").get_attribute("data-path")
        listed.append(f"{method} {path}")
    assert sorted(listed) == sorted(routes)
    expect(page.locator(".errors-wrapper")).to_have_count(0)


def test_an_example_is_sent_and_its_reply_shown(service, visit):
    compare = open_operation(visit(service, "/docs"), "compare")
    assert execute(compare).json()["passages"]
    expect(shown_status(compare)).to_have_text("200")
    expect(shown_body(compare)).to_contain_text('"similarity"')


def test_examples_are_accepted_as_they_stand(service, name, visit):
    page = visit(service, "/docs")
    for operation_id in ("create_collection", "add_document", "import_documents", "query"):
        operation = open_operation(page, operation_id)
        operation.locator('[data-param-name="name"][data-param-in="path"] input').fill(name)
        response = execute(operation)
        assert response.ok, response.text()
        assert '"error"' not in response.text()


def test_the_fields_of_an_ndjson_line_are_shown(service, visit):
    request_body = open_operation(visit(service, "/docs"), "import_documents").locator(".opblock-section-request-body")
    request_body.get_by_role("tab", name="Schema").click()
    request_body.get_by_role("button", name="Expand all").first.click()
    expect(request_body).to_contain_text("ttl_seconds")


def test_a_file_is_uploaded(service, visit):
    extract = open_operation(visit(service, "/docs"), "extract_text")
    extract.get_by_label("Request content type").select_option("multipart/form-data")
    extract.get_by_role("cell").locator("input[type=file]").set_input_files(upload("ferry.txt", FERRY))
    assert execute(extract).json()["text"] == FERRY


@pytest.mark.parametrize("api_key", [ASCII_KEY, CYRILLIC_KEY])
def test_a_request_carries_the_api_key_once_it_is_entered(locked_service, visit, api_key):
    page = visit(locked_service, "/docs", statuses=[401])
    listing = open_operation(page, "list_collections")
    assert execute(listing).status == 401

    button(page, "Authorize").click()
    page.locator(".auth-container input").fill(api_key)
    button(page, "Apply credentials").click()
    button(page, "Close").click()
    assert execute(listing).status == 200
    expect(shown_body(listing)).to_contain_text('"collections"')
    expect(listing.locator(".curl-command")).to_contain_text(f"Authorization: Bearer {api_key}")


def test_the_address_cannot_point_the_page_at_another_document(service, visit):
    page = visit(service, "/docs?url=livez&configUrl=livez")
    expect(page.locator(".info .title")).to_contain_text("neardup")
    fetched = page.evaluate("performance.getEntriesByType('resource').map((entry) => entry.name)")
    assert f"{service.url}/livez" not in fetched
