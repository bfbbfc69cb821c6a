"""The console and the API reference: static files that use the public API and nothing else."""

from pathlib import Path

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse

from app.errors import Problem

router = APIRouter(include_in_schema=False)

_FOLDER = Path(__file__).parents[2] / "console"
_FILES = {path.relative_to(_FOLDER).as_posix(): path for path in _FOLDER.rglob("*") if path.is_file()}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'; base-uri 'none'",
    "Cache-Control": "no-cache",
}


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
    return FileResponse(_FILES[name], headers=_HEADERS)
