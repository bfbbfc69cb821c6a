"""Failures as RFC 9457 problem documents."""

from http import HTTPStatus
from typing import Any

import orjson
from fastapi import Request, Response
from pydantic import ValidationError
from starlette.exceptions import HTTPException

from neardup.errors import InputError
from neardup_app.errors import Problem, Refusal, status_of

MEDIA_TYPE = "application/problem+json"
_FAULTS_SHOWN = 3


def problem_response(error: Refusal, headers: dict[str, str] | None = None) -> Response:
    status, headers = status_of(error), dict(headers or {})
    if status in (429, 503):
        headers["Retry-After"] = "1"
    if status == 401:
        headers["WWW-Authenticate"] = "Bearer"
    return Response(orjson.dumps(problem_document(error)), status, headers, MEDIA_TYPE)


def problem_document(error: Refusal) -> dict[str, Any]:
    status = HTTPStatus(status_of(error))
    detail = error.detail.encode(errors="replace").decode()
    return {"type": "about:blank", "title": status.phrase, "status": status.value, "code": error.code, "detail": detail}


def explain(error: ValidationError) -> InputError:
    """Say where and why, without repeating the input, which may be a whole document."""
    faults = error.errors(include_url=False, include_input=False)
    if faults[0]["type"] == "json_invalid" and not faults[0]["loc"]:
        cure = "Send a JSON object, or for a raw file its Content-Type."
        return InputError("invalid_json", f"{faults[0]['msg']}. {cure}")
    code = "unknown_field" if any(fault["type"] == "unknown_field" for fault in faults) else "invalid_request"
    places = [".".join(str(part)[:100] for part in fault["loc"]) for fault in faults[:_FAULTS_SHOWN]]
    lines = [
        f"{place}: {fault['msg']}" if place else fault["msg"] for place, fault in zip(places, faults, strict=False)
    ]
    return InputError(code, " ".join(line if line.endswith((".", "?")) else f"{line}." for line in lines))


async def unrouted(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    code = "method_not_allowed" if error.status_code == 405 else "not_found"
    detail = f"There is no route {request.method} {request.scope['path'][:200]}. /docs lists them."
    return problem_response(Problem(code, detail), dict(error.headers or {}))
