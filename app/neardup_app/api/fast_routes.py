"""Call the endpoints that callers put in their own hot paths directly, where FastAPI would have nothing to add.

FastAPI's routing and dependency solving take as long as the rest of a query. The shortcut spares both, and it can
skip no check, for two reasons:

- It is itself a route of the application, so every middleware and every exception handler lies around it.
- It is taken only if FastAPI's own view of the route, which merges what the application, the routers and
  `include_router` add, shows nothing to solve. Otherwise the request goes the ordinary way, and is only slower.

The routes are inspected at the first request, after which the application's middleware is fixed as well.
"""

import dataclasses
import inspect
import re
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from fastapi import APIRouter, FastAPI
from fastapi.dependencies.models import Dependant
from fastapi.routing import APIRoute, RouteContext, iter_route_contexts
from starlette.convertors import StringConvertor
from starlette.datastructures import URLPath
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import BaseRoute, Match, NoMatchFound, Route
from starlette.types import Receive, Scope, Send


def add_fast_routes(app: FastAPI, names: Collection[str]) -> None:
    """Put a shortcut to the POST routes of these names in front of the application's routes."""
    app.router.routes.insert(0, _Shortcut(app.router, names))


class _PostRoute(NamedTuple):
    path_pattern: re.Pattern[str]
    route: BaseRoute
    direct_endpoint: Any
    """The function to call, or None if FastAPI must handle this route."""


class _Shortcut(BaseRoute):
    """Matches a request that FastAPI would give to a fast route, and calls that route's endpoint."""

    def __init__(self, router: APIRouter, names: Collection[str]) -> None:
        self._router = router
        self._names = names

    def matches(self, scope: Scope) -> tuple[Match, Scope]:
        if scope.get("method") != "POST" or scope.get("root_path"):
            return Match.NONE, {}
        for path_pattern, route, endpoint in self._post_routes:
            match = path_pattern.match(scope["path"])
            if match is None:
                continue
            if endpoint is None:
                break
            return Match.FULL, {"route": route, "endpoint": endpoint, "path_params": match.groupdict()}
        return Match.NONE, {}

    async def handle(self, scope: Scope, receive: Receive, send: Send) -> None:
        endpoint = scope["endpoint"]
        response = await endpoint(request=Request(scope, receive, send), **scope["path_params"])
        await response(scope, receive, send)

    def url_path_for(self, name: str, /, **path_params: Any) -> URLPath:
        raise NoMatchFound(name, path_params)

    @cached_property
    def _post_routes(self) -> list[_PostRoute]:
        """List the POST routes in the order in which FastAPI tries them, so that an earlier one keeps its requests.

        The list ends at the first route of another class, such as a mount, since that may claim any request.
        """
        routes = [route for route in self._router.routes if route is not self]
        if _includes_custom_router(routes):
            return []
        post_routes = []
        for view in iter_route_contexts(routes):
            if type(view.original_route) not in (APIRoute, Route):
                break
            if view.methods and "POST" not in view.methods:
                continue
            is_fast = view.name in self._names and _has_nothing_to_solve(view)
            post_routes.append(_PostRoute(view.path_regex, view.original_route, view.endpoint if is_fast else None))
        return post_routes


def _includes_custom_router(routes: Sequence[BaseRoute]) -> bool:
    """Tell whether any included router is of a subclass, whose own methods may hold a check."""
    for route in routes:
        router = getattr(route, "original_router", None)
        if router is None:
            continue
        if type(router) is not APIRouter or _includes_custom_router(router.routes):
            return True
    return False


def _has_nothing_to_solve(view: RouteContext) -> bool:
    """Tell whether FastAPI would only pass the request and the path's strings to the endpoint, and send its reply."""
    if type(view.original_route) is not APIRoute or view.max_body_size is not None:
        return False
    # The whole object is compared, so that any kind of parameter rules the shortcut out, even one that FastAPI gains.
    nothing_to_solve = Dependant(
        call=view.endpoint, path=view.path_format, request_param_name="request", scope="function"
    )
    if dataclasses.replace(view.dependant, path_params=[]) != nothing_to_solve:
        return False
    return _takes_path_as_it_is(view) and _returns_a_response(view.endpoint)


def _takes_path_as_it_is(view: RouteContext) -> bool:
    """Tell whether the endpoint takes each parameter of the path by its name, as a string with no constraint."""
    parameters = view.dependant.path_params
    if {parameter.name for parameter in parameters} != set(view.param_convertors):
        return False
    for parameter in parameters:
        is_plain_string = parameter.field_info.annotation is str and not parameter.field_info.metadata
        is_renamed = parameter.alias != parameter.name or parameter.validation_alias not in (None, parameter.name)
        if not is_plain_string or is_renamed or type(view.param_convertors[parameter.name]) is not StringConvertor:
            return False
    return True


def _returns_a_response(endpoint: Any) -> bool:
    """Tell whether the endpoint can be awaited for a finished response, which needs no validating or serialising."""
    return inspect.iscoroutinefunction(endpoint) and inspect.signature(endpoint).return_annotation is Response
