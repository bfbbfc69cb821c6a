"""The console and the API reference: static files that use the public API and nothing else."""

from pathlib import Path

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse

from neardup_app.errors import Problem

router = APIRouter(include_in_schema=False)

_FOLDER = Path(__file__).parents[2] / "console"
# The system's own table may map `.js` to a type that browsers refuse to run as a module.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_FILES = {path.relative_to(_FOLDER).as_posix(): path for path in _FOLDER.rglob("*") if path.suffix in _MEDIA_TYPES}
_POLICY = (
    "default-src 'self'",
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "object-src 'none'",
    "require-trusted-types-for 'script'",
)
_HEADERS = {"Content-Security-Policy": "; ".join(_POLICY), "Cache-Control": "no-cache"}


@router.get("/")
async def console() -> Response:
    return await static_file("index.html")


@router.get("/docs")
async def reference() -> Response:
    return await static_file("reference.html")


@router.get("/console/{name:path}")
async def static_file(name: str) -> Response:
    if name not in _FILES:
        raise Problem("not_found", "The console has no such file.")
    path = _FILES[name]
    return FileResponse(path, headers=_HEADERS, media_type=_MEDIA_TYPES[path.suffix])
