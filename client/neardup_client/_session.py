"""Make one request of the service: send it, read the reply, and retry where that is safe."""

import json
from collections.abc import Callable, Generator, Mapping
from typing import Any

import httpx

from neardup_client._codec import build, decode, encode, field_of
from neardup_client._connection import Verify, http_options, is_untrusted_certificate, service_url
from neardup_client._errors import InvalidInputError, NeardupError, TransportError, error_for_status, unexpected_reply
from neardup_client._retries import NOT_BEGUN, Repeat, Retries
from neardup_client._steps import Flow, Give, Receive, Result, Send, Step, Stream

_ALREADY_DELETED = ("document_not_found", "collection_not_found", "decision_not_found")


class Session:
    """Holds a client's options, and describes single requests as flows. No call changes it, so calls may share it."""

    def __init__(
        self,
        url: str | None,
        api_key: str | None,
        timeout: float | None,
        retries: int,
        headers: Mapping[str, str] | None,
        verify: Verify,
        transport: httpx.BaseTransport | httpx.AsyncBaseTransport | None,
    ) -> None:
        address = service_url(url)
        self.retries = retries
        self.http_options = http_options(address, api_key, timeout, headers, verify, transport)
        # Error messages name the service by this URL, so it holds no password.
        self._url = str(address.copy_with(userinfo=b"")).rstrip("/")

    def fetch_json(
        self, method: str, path: str, body: Any = None, *, repeat: Repeat = "always", **options: Any
    ) -> Flow[Any]:
        """Send `body`, if there is one, as JSON, and return the parsed reply."""
        if body is not None:
            options["content"] = encode(body)
            options["headers"] = {"Content-Type": "application/json"}
        reply = yield from self.fetch(Send(method, path, options), repeat)
        return decode(reply)

    def fetch(self, request: Send, repeat: Repeat = "always") -> Flow[bytes]:
        """Return the whole body of the reply."""
        retries = Retries(self.retries)
        may_have_taken_effect = False
        while True:
            try:
                yield from self._open(request, retries)
                return (yield from self._read_body())
            except NeardupError as error:
                if may_have_taken_effect and request.method == "DELETE" and error.code in _ALREADY_DELETED:
                    return b""  # An earlier try has deleted it, and its reply was lost.
                if error.code not in NOT_BEGUN:
                    may_have_taken_effect = True
                yield retries.pause_or_raise(error, repeat)

    def stream_pages(self, path: str, params: dict[str, Any], name: str, result_type: type[Result]) -> Stream[Result]:
        """Fetch a listing a page at a time, and give the items that each page has in its field `name`."""
        while True:
            page = yield from self.fetch_json("GET", path, params=params)
            yield Give([build(result_type, item) for item in field_of(page, name)])
            cursor = field_of(page, "next_cursor")
            if cursor is None:
                return
            params = {**params, "cursor": cursor}

    def stream_lines(
        self, request: Send, step_for: Callable[[list[Any]], Result], repeat: Repeat = "always"
    ) -> Generator[Step | Result, Any, None]:
        """Read a reply of JSON Lines as it arrives, and yield the step that `step_for` makes of each run of lines."""
        retries = Retries(self.retries)
        while True:
            try:
                yield from self._open(request, retries)
                unfinished = bytearray()
                while True:
                    step_result = yield Receive()
                    piece = self._result_or_raise(step_result)
                    if piece is None:
                        break
                    unfinished += piece
                    if b"\n" in piece:
                        *lines, unfinished = unfinished.split(b"\n")
                        retries.left = 0  # A retry would hand over these lines a second time.
                        yield step_for([decode(line) for line in lines if line])
                if unfinished:
                    raise TransportError("connection_lost", f"The reply from {self._url} ends in the middle of a line.")
                return
            except NeardupError as error:
                yield retries.pause_or_raise(error, repeat)

    def _open(self, request: Send, retries: Retries) -> Flow[None]:
        """Send the request. Leave the body of a success unread, and raise the error that any other reply describes."""
        step_result = yield request
        if isinstance(step_result, httpx.ConnectError) and is_untrusted_certificate(step_result):
            retries.left = 0  # The certificate would be the same.
        response: httpx.Response = self._result_or_raise(step_result)
        if response.is_success:
            return
        retries.respect(response.headers.get("Retry-After", ""))
        body = yield from self._read_body()
        try:
            problem = json.loads(body)
            code = str(problem["code"])
            detail = str(problem["detail"])
        except (ValueError, KeyError, TypeError):
            cause = f"{self._url} answered {response.status_code} {response.reason_phrase}."
            raise unexpected_reply(cause, response.status_code) from None
        raise error_for_status(code, detail, response.status_code)

    def _read_body(self) -> Flow[bytes]:
        pieces: list[bytes] = []
        while True:
            step_result = yield Receive()
            piece = self._result_or_raise(step_result)
            if piece is None:
                return b"".join(pieces)
            pieces.append(piece)

    def _result_or_raise(self, step_result: Any) -> Any:
        """Return the result of a step. If it is an exception of httpx, raise the client's own error for it."""
        if not isinstance(step_result, Exception):
            return step_result
        error = step_result
        cause = str(error).rstrip(".") or type(error).__name__
        if isinstance(error, httpx.InvalidURL):
            raise InvalidInputError("invalid_request", f"{cause}.") from error
        if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout | httpx.PoolTimeout):
            advice = (
                " If the service has a private CA, name that in `verify` or SSL_CERT_FILE."
                if is_untrusted_certificate(error)
                else ""
            )
            raise TransportError("connection_failed", f"Cannot connect to {self._url}: {cause}.{advice}") from error
        if isinstance(error, httpx.TimeoutException):
            raise TransportError("timeout", f"{self._url} did not answer within the timeout.") from error
        raise TransportError("connection_lost", f"The connection to {self._url} broke: {cause}.") from error
