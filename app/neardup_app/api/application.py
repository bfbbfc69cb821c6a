"""The ASGI application. Run as a script, it prints its OpenAPI document."""

import contextlib
import json
from collections.abc import AsyncIterator
from functools import cache, partial
from importlib.metadata import version

from fastapi import FastAPI
from starlette.exceptions import HTTPException

from neardup_app.api import openapi
from neardup_app.api.access_log import AccessLog
from neardup_app.api.fast_routes import FastRoutes
from neardup_app.api.middleware import RequestMiddleware
from neardup_app.api.problems import unrouted
from neardup_app.api.routes import collections, console, documents, jobs, operations, search
from neardup_app.config import Config
from neardup_app.service.process.runtime import Runtime, running


def create_app(settings: Config) -> FastAPI:
    access_log = AccessLog()

    @contextlib.asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, Runtime]]:
        async with running(settings) as runtime:
            yield {"runtime": runtime}
        access_log.flush()

    app = FastAPI(
        title="neardup",
        version=version("neardup"),
        description="Near-duplicate document detection. Errors are RFC 9457 problem documents with a stable `code`.",
        lifespan=lifespan,
        telemetry={"tracing": False, "metrics": False, "logs": False},  # it would record exceptions' messages
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    for module in (search, documents, collections, jobs, operations, console):
        app.include_router(module.router)
    app.add_middleware(FastRoutes)
    app.add_middleware(RequestMiddleware, settings=settings, access_log=access_log)
    app.add_exception_handler(HTTPException, unrouted)
    app.openapi = cache(partial(openapi.document, app))  # type: ignore[method-assign]
    return app


if __name__ == "__main__":
    print(json.dumps(create_app(Config()).openapi(), indent=1, ensure_ascii=False))
