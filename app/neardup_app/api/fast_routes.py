"""A short way to the two routes that callers put in their own hot paths.

They are the same functions that FastAPI would call. Its routing and dependency solving, which these routes do not
use, would take as long as the rest of a query.
"""

import re

from fastapi.routing import APIRoute
from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from neardup_app.api.routes import documents, search

_PATH = re.compile(r"/v1/collections/([^/]+)/(query|documents)")
_ROUTES = {
    route.path.rpartition("/")[2]: route
    for route in (*search.router.routes, *documents.router.routes)
    if isinstance(route, APIRoute) and route.endpoint in (search.query, documents.add_document)
}


class FastRoutes:
    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "POST" or not (parts := _PATH.fullmatch(scope["path"])):
            return await self._app(scope, receive, send)
        route = scope["route"] = _ROUTES[parts[2]]
        scope["path_params"] = {"name": parts[1]}
        response = await route.endpoint(parts[1], Request(scope, receive))
        return await response(scope, receive, send)  # type: ignore[no-any-return]
