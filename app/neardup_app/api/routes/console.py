"""Serve the OpenAPI document, and the console and the API reference: static files that use only the public API."""

from importlib import resources
from pathlib import Path

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse

from neardup_app.api.prefix import FORWARDED_PREFIX, public_prefix
from neardup_app.api.replies import json_reply
from neardup_app.errors import Problem

router = APIRouter(include_in_schema=False)

_CONSOLE_FOLDER = Path(__file__).parents[2] / "console"
# Only the files of fastapi-swagger are used. Its own page has an inline script, which the policy below forbids.
_SWAGGER_UI_FOLDER = Path(str(resources.files("fastapi_swagger.resources")))

# The system's own table may map `.js` to a type that browsers refuse to run as a module.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}

_BASE_POLICY = (
    "default-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "object-src 'none'",
)
# The console shows users' text, and never parses a string as markup.
_CONSOLE_POLICY = (*_BASE_POLICY, "require-trusted-types-for 'script'")
# Swagger UI renders Markdown through innerHTML, so it cannot meet that rule. Its style sheet has icons as data: URLs.
_REFERENCE_POLICY = (*_BASE_POLICY, "img-src 'self' data:")


def _list_files() -> dict[str, Path]:
    """Return every file that may be served, by its name under /console/. No path is ever built from a request."""
    files = {}
    for path in _CONSOLE_FOLDER.rglob("*"):
        if path.suffix in _MEDIA_TYPES:
            files[path.relative_to(_CONSOLE_FOLDER).as_posix()] = path
    for name in ("swagger-ui-bundle.js", "swagger-ui.css"):
        files[f"swagger-ui/{name}"] = _SWAGGER_UI_FOLDER / name
    return files


_FILES = _list_files()


@router.get("/")
async def console() -> Response:
    return _file_response("index.html", _CONSOLE_POLICY)


@router.get("/docs")
async def reference() -> Response:
    return _file_response("reference.html", _REFERENCE_POLICY)


@router.get("/openapi.json")
async def openapi_document(request: Request) -> Response:
    document = request.app.openapi()
    if prefix := public_prefix(request):
        document = document | {"servers": [{"url": prefix}]}
    return json_reply(document, headers={"Vary": FORWARDED_PREFIX})


@router.get("/console/{name:path}")
async def static_file(name: str) -> Response:
    if name not in _FILES:
        raise Problem("not_found", "The console has no such file.")
    return _file_response(name, _CONSOLE_POLICY)


def _file_response(name: str, policy: tuple[str, ...]) -> FileResponse:
    path = _FILES[name]
    headers = {"Content-Security-Policy": "; ".join(policy), "Cache-Control": "no-cache"}
    return FileResponse(path, headers=headers, media_type=_MEDIA_TYPES[path.suffix])
