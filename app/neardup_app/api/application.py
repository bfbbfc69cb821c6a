"""Assemble the ASGI application. Run as a script, this module prints the OpenAPI document."""

import contextlib
import json
from collections.abc import AsyncIterator
from functools import cache, partial
from importlib.metadata import version

from fastapi import FastAPI
from starlette.types import ASGIApp

from neardup_app.api import openapi
from neardup_app.api.access_log import AccessLog
from neardup_app.api.cors import CorsMiddleware, parse_origins
from neardup_app.api.fast_routes import add_fast_routes
from neardup_app.api.methods import add_head_to_get_routes
from neardup_app.api.middleware import AdmissionMiddleware, ReportingMiddleware
from neardup_app.api.prefix import PrefixMiddleware, parse_root_path
from neardup_app.api.problems import add_exception_handlers
from neardup_app.api.routes import (
    across,
    collections,
    console,
    decisions,
    documents,
    jobs,
    metadata,
    operations,
    records,
    search,
)
from neardup_app.config import Config
from neardup_app.service.process.runtime import Runtime, running


def create_app(config: Config) -> FastAPI:
    """Return the application of one worker. It connects to Redis when its lifespan starts."""
    access_log = AccessLog()

    @contextlib.asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, Runtime]]:
        async with running(config) as runtime:
            yield {"runtime": runtime}
        access_log.flush()

    app = FastAPI(
        title="neardup",
        version=version("neardup"),
        description="Near-duplicate document detection. Errors are RFC 9457 problem documents with a stable `code`.",
        lifespan=lifespan,
        # Telemetry would record the messages of exceptions, which may quote a document.
        telemetry={"tracing": False, "metrics": False, "logs": False},
        openapi_url=None,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.access_log = access_log

    for module in (search, across, documents, metadata, collections, jobs, decisions, records, operations, console):
        add_head_to_get_routes(module.router)
        app.include_router(module.router)
    add_fast_routes(app, names={"query", "add_document"})

    # The middleware that is added last sees a request first.
    app.add_middleware(AdmissionMiddleware, config=config)
    app.add_middleware(ReportingMiddleware, access_log=access_log)
    add_exception_handlers(app)
    _add_outermost_middleware(app, config)

    app.openapi = cache(partial(openapi.build_document, app))  # type: ignore[method-assign]
    return app


def _add_outermost_middleware(app: FastAPI, config: Config) -> None:
    """Put the middleware for a path prefix and for CORS, where the config asks for them, around all other.

    So even a middleware that is added later sees no prefix, and its errors carry the CORS headers.
    """
    prefix = parse_root_path(config.root_path)
    origins = parse_origins(config.cors_origins)
    build_inner_stack = app.build_middleware_stack

    def build_stack() -> ASGIApp:
        stack = build_inner_stack()
        if prefix:
            stack = PrefixMiddleware(stack, prefix)
        if origins:
            stack = CorsMiddleware(stack, origins)
        return stack

    app.build_middleware_stack = build_stack  # type: ignore[method-assign]


if __name__ == "__main__":
    print(json.dumps(create_app(Config()).openapi(), indent=1, ensure_ascii=False))
