"""The console and the API reference under a prefix, with nginx as it comes and a service with no setting."""

from types import SimpleNamespace

from playwright.sync_api import expect

from tests.console.pages import EDITED, FERRY, execute, matches, open_operation, search
from tests.proxy import nginx

DELETE_AS_THE_CONSOLE = """(url) => fetch(url, {method: "DELETE", headers: {"X-Requested-With": "neardup-console"}})
    .then((reply) => reply.status, () => "blocked")"""


def test_own_pages_work_through_a_proxy_and_foreign_ones_do_not(service, name, visit, context, tmp_path):
    service.add(name, "stored", FERRY)
    locations = f"""
        location /neardup/ {{ proxy_pass {service.url}/; }}
        location = /blank {{ default_type text/html; return 200 "<p>Another site"; }}
    """
    with nginx(tmp_path, locations) as port:
        # Over plain HTTP to a name other than localhost, the browser sends no Sec-Fetch-Site.
        proxy = SimpleNamespace(url=f"http://intranet.test.internal:{port}/neardup")
        page = visit(proxy, f"/#find/{name}")
        search(page, EDITED)
        expect(matches(page)).to_have_count(1)
        compared = execute(open_operation(visit(proxy, "/docs"), "compare"))
        assert (compared.url, compared.status) == (f"{proxy.url}/v1/compare", 200)

        foreign = context.new_page()
        foreign.goto(f"http://other.test.internal:{port}/blank")
        assert foreign.evaluate(DELETE_AS_THE_CONSOLE, f"{proxy.url}/v1/collections/{name}") == "blocked"
        foreign.goto(f"http://rebound.example:{port}/blank")
        assert foreign.evaluate(DELETE_AS_THE_CONSOLE, f"/neardup/v1/collections/{name}") == 403
    assert service.count(name) == 1
