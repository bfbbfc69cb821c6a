"""Turn failures into RFC 9457 problem documents."""

import http.client
from collections.abc import Mapping, Sequence
from typing import Any

import orjson
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.utils import is_body_allowed_for_status_code
from starlette.exceptions import HTTPException
from starlette.types import Scope

from neardup.errors import InputError, MalformedValueError
from neardup.metadata.where import WhereError
from neardup_app.api.methods import allowed_methods
from neardup_app.errors import LASTING_CODES, REFUSALS, Problem, Refusal, status_of

MEDIA_TYPE = "application/problem+json"
EXPECTED_ERRORS = (*REFUSALS, HTTPException)
"""The exceptions that refuse a request on purpose. Any other is a fault in the service."""

_CODE_BY_STATUS = {
    401: "unauthorized",
    403: "forbidden",
    404: "not_found",
    405: "method_not_allowed",
    413: "too_large",
    422: "invalid_request",
    500: "internal_error",
}
"""The code of an `HTTPException`, where one of the service's codes means just what the status does."""
_FAULTS_SHOWN = 3


def add_exception_handlers(app: FastAPI) -> None:
    """Make the errors that FastAPI answers itself into problem documents."""
    app.add_exception_handler(HTTPException, _handle_exception)
    app.add_exception_handler(RequestValidationError, _handle_exception)
    # This one is reached only from a middleware outside `ReportingMiddleware`, which catches all that is inside it.
    app.add_exception_handler(Exception, _handle_exception)


async def _handle_exception(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError):
        error = explain_faults(error.errors())
    if isinstance(error, HTTPException) and error.status_code == 405 and _is_from_router(error):
        return _answer_other_method(request.scope)
    if not isinstance(error, EXPECTED_ERRORS):
        error = Problem("internal_error", "A fault in the service. Its log has more.")
    return problem_response(error, request.scope)


def _answer_other_method(scope: Scope) -> Response:
    """Say which methods a path takes: as the answer to OPTIONS, or in refusing a method that none of its routes has."""
    headers = {"Allow": allowed_methods(scope)}
    if scope["method"] == "OPTIONS":
        return Response(status_code=204, headers=headers)
    return problem_response(HTTPException(405, headers=headers), scope)


def problem_response(error: Refusal | HTTPException, scope: Scope) -> Response:
    """Return the reply to a request that `error` has ended. An `HTTPException` keeps its status, detail and headers."""
    if isinstance(error, MalformedValueError):
        # In a file, such a value makes one document invalid. Here it breaks the schema of the request itself.
        error = InputError("invalid_request", error.detail)
    if not isinstance(error, HTTPException):
        return _build_response(status_of(error), error.code, error.detail)
    status = error.status_code
    if not is_body_allowed_for_status_code(status):
        return Response(status_code=status, headers=error.headers)
    code = _CODE_BY_STATUS.get(status, f"http_{status}")
    return _build_response(status, code, _detail_of(error, scope), error.headers)


def _is_from_router(error: HTTPException) -> bool:
    """Tell whether no route took the request. The router then gives no detail beyond the name of the status."""
    return error.status_code in (404, 405) and error.detail == _title_of(error.status_code)


def _detail_of(error: HTTPException, scope: Scope) -> str:
    detail: object = error.detail
    if _is_from_router(error):
        return f"There is no route {scope['method']} {scope['path'][:200]}. /docs lists them."
    if isinstance(detail, str):
        return detail or _title_of(error.status_code)
    # FastAPI allows any JSON value as the detail, and RFC 9457 only a string.
    return orjson.dumps(detail, default=str, option=orjson.OPT_NON_STR_KEYS).decode()


def _title_of(status: int) -> str:
    return http.client.responses.get(status, "Error")


def _build_response(status: int, code: str, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    document = {
        "type": "about:blank",
        "title": _title_of(status),
        "status": status,
        "code": code,
        # A detail may quote input with a lone surrogate, which UTF-8 cannot hold.
        "detail": detail.encode(errors="replace").decode(),
    }
    response = Response(orjson.dumps(document), status, headers, MEDIA_TYPE)
    if status in (429, 503) and code not in LASTING_CODES:
        response.headers.setdefault("Retry-After", "1")
    if status == 401:
        response.headers.setdefault("WWW-Authenticate", "Bearer")
    return response


def explain_faults(faults: Sequence[Mapping[str, Any]]) -> InputError:
    """Say where and why pydantic refused some input, without repeating that input, which may be a whole document."""
    first = faults[0]
    if first["type"] == "json_invalid" and not first["loc"]:
        return InputError("invalid_json", f"{first['msg']}. Send a JSON object, or for a raw file its Content-Type.")
    if isinstance(error := first.get("ctx", {}).get("error"), WhereError):  # it has its own code, and names its place
        query = f"queries[{first['loc'][1]}]: " if first["loc"][0] == "queries" else ""
        return InputError(error.code, query + error.detail)
    has_unknown_field = any(fault["type"] == "unknown_field" for fault in faults)
    code = "unknown_field" if has_unknown_field else "invalid_request"
    return InputError(code, " ".join(_as_sentence(fault) for fault in faults[:_FAULTS_SHOWN]))


def _as_sentence(fault: Mapping[str, Any]) -> str:
    place = ".".join(str(part)[:100] for part in fault["loc"])
    sentence: str = f"{place}: {fault['msg']}" if place else fault["msg"]
    return sentence if sentence.endswith((".", "?")) else f"{sentence}."
