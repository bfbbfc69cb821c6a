"""The ASGI application. Run as a script, it prints its OpenAPI document."""

import contextlib
import json
from collections.abc import AsyncIterator
from functools import cache, partial
from importlib.metadata import version

from fastapi import FastAPI
from starlette.exceptions import HTTPException

from app.api import openapi
from app.api.express import Express
from app.api.gate import Gate
from app.api.journal import Journal
from app.api.problems import unrouted
from app.api.routes import collections, console, documents, jobs, operations, questions
from app.service.runtime import Runtime, running
from app.settings import Settings


def create_app(settings: Settings) -> FastAPI:
    journal = Journal()

    @contextlib.asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[dict[str, Runtime]]:
        async with running(settings) as runtime:
            yield {"runtime": runtime}
        journal.flush()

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
    for module in (questions, documents, collections, jobs, operations, console):
        app.include_router(module.router)
    app.add_middleware(Express)
    app.add_middleware(Gate, settings=settings, journal=journal)
    app.add_exception_handler(HTTPException, unrouted)
    app.openapi = cache(partial(openapi.document, app))  # type: ignore[method-assign]
    return app


if __name__ == "__main__":
    print(json.dumps(create_app(Settings()).openapi(), indent=1, ensure_ascii=False))
