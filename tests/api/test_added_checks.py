"""Checks that a developer adds to the application hold on the fast routes too, and their errors keep their status.

Each test builds an application of its own and calls it in this process. The body that it sends is broken JSON, which
an endpoint refuses before it needs Redis, so that reply shows that the request got through.
"""

import asyncio
from functools import partial, partialmethod
from types import SimpleNamespace
from typing import Annotated

import fastapi.routing
import httpx
import pytest
from fastapi import APIRouter, Depends, FastAPI, Header, HTTPException, Path, Request, Response
from fastapi.routing import APIRoute
from starlette.middleware import Middleware

from neardup_app.api import application
from neardup_app.api.routes import documents, search
from neardup_app.config import Config
from neardup_app.errors import Problem
from tests.servers import refusal

REACHED_THE_ENDPOINT = (400, "invalid_json")
STOPPED = (403, "forbidden")
TICKET = {"x-ticket": "yes"}


class FastRoute:
    """One of the fast routes, and the means to declare it anew with a check."""

    def __init__(self, module, endpoint, last_segment):
        self.module = module
        self.endpoint = endpoint
        self.pattern = f"/v1/collections/{{name}}/{last_segment}"
        self.path = self.pattern.format(name="news")

    def declare_on(self, router, endpoint=None, **route_options):
        name = self.endpoint.__name__
        router.add_api_route(self.pattern, endpoint or self.endpoint, methods=["POST"], name=name, **route_options)
        return router


FAST_ROUTES = {
    "query": FastRoute(search, search.query, "query"),
    "documents": FastRoute(documents, documents.add_document, "documents"),
}


@pytest.fixture(params=FAST_ROUTES)
def route(request):
    return FAST_ROUTES[request.param]


@pytest.fixture
def app_with_router(route, monkeypatch):
    """Return a function that creates the application with another router in place of the route's own."""

    def create(router):
        monkeypatch.setattr(route.module, "router", router)
        return create_app()

    return create


@pytest.fixture
def solved_paths(monkeypatch):
    """Record the path of each request whose dependencies FastAPI solves, which the shortcut never does."""
    paths = []
    solve_dependencies = fastapi.routing.solve_dependencies

    async def record_and_solve(*, request, **arguments):
        paths.append(request.url.path)
        return await solve_dependencies(request=request, **arguments)

    monkeypatch.setattr(fastapi.routing, "solve_dependencies", record_and_solve)
    return paths


def create_app():
    return application.create_app(Config(api_keys="", host="127.0.0.1"))


def post(app, path, headers=None):
    async def app_with_runtime(scope, receive, send):
        compiled = asyncio.get_running_loop().create_future()
        compiled.set_result(None)
        scope["state"] = {"runtime": SimpleNamespace(compiled=compiled)}
        await app(scope, receive, send)

    async def send_request():
        transport = httpx.ASGITransport(app_with_runtime, raise_app_exceptions=False)
        async with httpx.AsyncClient(transport=transport, base_url="http://localhost") as client:
            return await client.post(path, content=b'{"text": ', headers=headers)

    return asyncio.run(send_request())


def assert_needs_a_ticket(app, route):
    assert refusal(post(app, route.path)) == STOPPED
    assert refusal(post(app, route.path, TICKET)) == REACHED_THE_ENDPOINT


async def require_ticket(request: Request):
    if "x-ticket" not in request.headers:
        raise HTTPException(403, "A ticket is needed.")


CHECKS = [Depends(require_ticket)]


class TicketMiddleware:
    def __init__(self, app):
        self.app = app

    async def __call__(self, scope, receive, send):
        await require_ticket(Request(scope))
        await self.app(scope, receive, send)


def test_the_shortcut_is_taken_by_default(route, solved_paths):
    app = create_app()
    assert refusal(post(app, route.path)) == REACHED_THE_ENDPOINT
    assert refusal(post(app, "/v1/compare")) == REACHED_THE_ENDPOINT
    assert solved_paths == ["/v1/compare"]


def test_a_prefix_keeps_the_shortcut_and_is_hidden_from_middleware(route, solved_paths):
    app = application.create_app(Config(api_keys="", root_path="/neardup/", cors_origins="https://app.example"))

    @app.middleware("http")
    async def check(request, call_next):
        if request.scope["path"].startswith("/v1/"):
            await require_ticket(request)
        return await call_next(request)

    stopped = post(app, f"/neardup{route.path}", {"origin": "https://app.example"})
    assert refusal(stopped) == STOPPED
    assert stopped.headers["access-control-allow-origin"] == "https://app.example"
    assert refusal(post(app, f"/neardup{route.path}", TICKET)) == REACHED_THE_ENDPOINT
    assert solved_paths == []


def test_a_route_that_is_declared_anew_keeps_the_shortcut(route, app_with_router, solved_paths):
    """Without this, the tests that declare a route anew could pass whatever the shortcut does."""
    app = app_with_router(route.declare_on(APIRouter()))
    assert refusal(post(app, route.path)) == REACHED_THE_ENDPOINT
    assert solved_paths == []


def test_middleware_added_first(route, monkeypatch, solved_paths):
    monkeypatch.setattr(application, "FastAPI", partial(FastAPI, middleware=[Middleware(TicketMiddleware)]))
    assert_needs_a_ticket(create_app(), route)
    assert solved_paths == []


def test_middleware_added_last(route, solved_paths):
    app = create_app()
    app.add_middleware(TicketMiddleware)
    assert_needs_a_ticket(app, route)
    assert solved_paths == []


@pytest.mark.parametrize("is_innermost", [False, True])
def test_middleware_added_by_the_decorator(route, is_innermost):
    app = create_app()

    @app.middleware("http")
    async def check(request, call_next):
        await require_ticket(request)
        return await call_next(request)

    if is_innermost:
        app.user_middleware.append(app.user_middleware.pop(0))
    assert_needs_a_ticket(app, route)


def test_a_dependency_of_the_application(route, monkeypatch):
    monkeypatch.setattr(application, "FastAPI", partial(FastAPI, dependencies=CHECKS))
    assert_needs_a_ticket(create_app(), route)


def test_a_dependency_of_include_router(route, monkeypatch):
    monkeypatch.setattr(FastAPI, "include_router", partialmethod(FastAPI.include_router, dependencies=CHECKS))
    assert_needs_a_ticket(create_app(), route)


def test_a_dependency_of_the_router(route, app_with_router):
    router = route.declare_on(APIRouter(dependencies=CHECKS))
    assert_needs_a_ticket(app_with_router(router), route)


def test_a_dependency_of_an_enclosing_router(route, app_with_router):
    enclosing = APIRouter(dependencies=CHECKS)
    enclosing.include_router(route.module.router)
    assert_needs_a_ticket(app_with_router(enclosing), route)


def test_a_dependency_of_the_route(route, app_with_router):
    router = route.declare_on(APIRouter(), dependencies=CHECKS)
    assert_needs_a_ticket(app_with_router(router), route)


def test_a_dependency_as_a_parameter_of_the_endpoint(route, app_with_router):
    async def endpoint(name: str, request: Request, ticket: Annotated[None, Depends(require_ticket)]) -> Response:
        return await route.endpoint(name, request)

    assert_needs_a_ticket(app_with_router(route.declare_on(APIRouter(), endpoint)), route)


def test_a_required_header_of_the_endpoint(route, app_with_router):
    async def endpoint(name: str, request: Request, x_ticket: Annotated[str, Header()]) -> Response:
        return await route.endpoint(name, request)

    app = app_with_router(route.declare_on(APIRouter(), endpoint))
    assert refusal(post(app, route.path)) == (422, "invalid_request")
    assert refusal(post(app, route.path, TICKET)) == REACHED_THE_ENDPOINT


def test_a_constraint_on_the_path(route, app_with_router):
    async def endpoint(name: Annotated[str, Path(max_length=3)], request: Request) -> Response:
        return await route.endpoint(name, request)

    app = app_with_router(route.declare_on(APIRouter(), endpoint))
    assert refusal(post(app, route.pattern.format(name="long"))) == (422, "invalid_request")
    assert refusal(post(app, route.pattern.format(name="ok"))) == REACHED_THE_ENDPOINT


def test_a_body_limit_of_the_route(route, app_with_router):
    app = app_with_router(route.declare_on(APIRouter(), max_body_size=3))
    assert post(app, route.path).status_code == 413


def test_a_check_in_a_route_class(route, app_with_router):
    class CheckedRoute(APIRoute):
        async def handle(self, scope, receive, send):
            await require_ticket(Request(scope))
            await super().handle(scope, receive, send)

    assert_needs_a_ticket(app_with_router(route.declare_on(APIRouter(route_class=CheckedRoute))), route)


def test_a_check_in_a_router_class(route, app_with_router):
    class CheckedRouter(APIRouter):
        async def handle(self, scope, receive, send):
            await require_ticket(Request(scope))
            await super().handle(scope, receive, send)

    assert_needs_a_ticket(app_with_router(route.declare_on(CheckedRouter())), route)


def test_an_earlier_route_keeps_its_requests(route, app_with_router):
    router = APIRouter()

    @router.post("/v1/collections/closed/{rest:path}")
    async def refuse():
        raise HTTPException(403)

    app = app_with_router(route.declare_on(router))
    assert refusal(post(app, route.pattern.format(name="closed"))) == STOPPED
    assert refusal(post(app, route.path)) == REACHED_THE_ENDPOINT


@pytest.mark.parametrize(("handled", "error"), [(KeyError, KeyError()), (409, HTTPException(409))])
def test_an_exception_handler(route, app_with_router, solved_paths, handled, error):
    app = app_with_router(route.declare_on(APIRouter(), endpoint_that_raises(error)))
    app.add_exception_handler(handled, lambda request, error: Response("handled", 418))
    response = post(app, route.path)
    assert (response.status_code, response.text) == (418, "handled")
    assert solved_paths == []


def endpoint_that_raises(error):
    async def endpoint(name: str, request: Request) -> Response:
        raise error

    return endpoint


@pytest.fixture(params=["fast endpoint", "dependency", "inner middleware", "outer middleware"])
def reply_to(request, route, app_with_router):
    """Return a function that gives the reply to a request in which an error is raised, at each place in turn."""

    def reply(error):
        async def fail():
            raise error

        def failing_middleware(app):
            return lambda scope, receive, send: fail()

        if request.param == "fast endpoint":
            app = app_with_router(route.declare_on(APIRouter(), endpoint_that_raises(error)))
        elif request.param == "dependency":
            app = app_with_router(route.declare_on(APIRouter(), dependencies=[Depends(fail)]))
        elif request.param == "inner middleware":
            app = create_app()
            app.user_middleware.append(Middleware(failing_middleware))
        else:
            app = create_app()
            app.add_middleware(failing_middleware)
        return post(app, route.path)

    return reply


def test_an_http_exception_keeps_its_status_detail_and_headers(reply_to):
    codes = {401: "unauthorized", 403: "forbidden", 404: "not_found", 429: "http_429", 499: "http_499"}
    for status, code in codes.items():
        headers = {"retry-after": "30", "www-authenticate": "Basic"}
        response = reply_to(HTTPException(status, "Not today.", headers))
        assert refusal(response) == (status, code)
        assert response.json()["detail"] == "Not today."
        assert {name: response.headers[name] for name in headers} == headers


def test_a_detail_that_is_no_string_is_given_as_json(reply_to):
    assert reply_to(HTTPException(402, {"owed": 3})).json()["detail"] == '{"owed":3}'


def test_a_status_that_allows_no_body_gets_none(reply_to):
    response = reply_to(HTTPException(304, headers={"etag": '"1"'}))
    assert (response.status_code, response.content, response.headers["etag"]) == (304, b"", '"1"')


def test_other_errors_are_problem_documents_too(reply_to):
    assert refusal(reply_to(Problem("overloaded", "Try again."))) == (503, "overloaded")
    response = reply_to(RuntimeError("a quoted document"))
    assert refusal(response) == (500, "internal_error")
    assert "quoted" not in response.text
