"""Make every route take HEAD where it takes GET, and tell which methods a path takes."""

from fastapi import APIRouter
from fastapi.routing import APIRoute, iter_route_contexts
from starlette.types import Scope


def add_head_to_get_routes(router: APIRouter) -> None:
    """Let each GET route take HEAD too. It stays one route, so whatever checks the one checks the other."""
    for route in router.routes:
        if isinstance(route, APIRoute) and route.methods and "GET" in route.methods:
            route.methods.add("HEAD")


def allowed_methods(scope: Scope) -> str:
    """Return the Allow header for a request's path. FastAPI's own names the methods of only one of its routes."""
    methods = {"OPTIONS"}
    for view in iter_route_contexts(scope["app"].routes):
        if view.methods and view.path_regex.match(scope["path"]):
            methods |= view.methods
    return ", ".join(sorted(methods))
