"""One exchange with the service: where it is, what a failure means, and when another try is safe."""

import contextlib
import json
import os
import random
import ssl
import time
from collections.abc import Callable, Generator
from email.utils import parsedate_to_datetime
from typing import Any, Literal

import httpx

from neardup_client._codec import decode, encode, unexpected
from neardup_client._errors import InvalidInputError, NeardupError, TransportError, refusal
from neardup_client._steps import Flow, Pause, Receive, Result, Send, Step

Repeat = Literal["always", "unless_stored", "unless_begun"]
"""When a request may go again: whatever became of it, if no document was stored, or if it was turned away."""

DEFAULT_URL = "http://127.0.0.1:8000"
MAX_PAUSE_SECONDS = 60
NOT_BEGUN = frozenset({"connection_failed", "overloaded", "too_many_imports", "starting", "body_timeout"})
NOT_STORED = NOT_BEGUN | {"redis_unavailable"}
MAYBE_STORED = frozenset({"outcome_unknown", "not_replicated", "connection_lost", "timeout"})
_GATEWAY_STATUSES = (429, 502, 503, 504)
_GONE = ("document_not_found", "collection_not_found")


class Session:
    def __init__(self, url: str | None, api_key: str | None, timeout: float | None, retries: int) -> None:
        address = _address(url or os.environ.get("NEARDUP_URL") or DEFAULT_URL)
        key = (os.environ.get("NEARDUP_API_KEY", "") if api_key is None else api_key).strip()
        if not key.isprintable():
            raise InvalidInputError("invalid_api_key", "The API key holds a control character. Copy it again.")
        self.url = str(address.copy_with(userinfo=b"")).rstrip("/")
        self.retries = retries
        self.http_options: dict[str, Any] = {
            "base_url": address,
            "headers": {"Authorization": f"Bearer {key}".encode()} if key else {},
            "timeout": httpx.Timeout(timeout, connect=min(timeout or 10, 10)),
            # Plain HTTP is spared the loading of root certificates: its context trusts none.
            "verify": address.scheme == "https" or ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT),
            # A proxy named in the environment cannot reach this machine's loopback.
            "trust_env": address.scheme == "https" or address.host not in ("127.0.0.1", "localhost", "::1"),
        }

    def json(self, method: str, path: str, body: Any = None, *, repeat: Repeat = "always", **options: Any) -> Flow[Any]:
        if body is not None:
            options |= {"content": encode(body), "headers": {"Content-Type": "application/json"}}
        return decode((yield from self.fetch(Send(method, path, options), repeat)))

    def fetch(self, request: Send, repeat: Repeat = "always") -> Flow[bytes]:
        """The whole body of the reply."""
        tries, may_be_done = Tries(self.retries), False
        while True:
            try:
                yield from self._open(request, tries)
                return (yield from self._body())
            except NeardupError as error:
                if may_be_done and request.method == "DELETE" and error.code in _GONE:
                    return b""
                may_be_done |= error.code not in NOT_BEGUN
                yield tries.pause_or_raise(error, repeat)

    def lines(
        self, request: Send, take: Callable[[list[Any]], Result], repeat: Repeat = "always"
    ) -> Generator[Step | Result, Any, None]:
        """Yields what `take` makes of each run of NDJSON lines. Once it has had any, there is no second try."""
        tries = Tries(self.retries)
        while True:
            try:
                yield from self._open(request, tries)
                pending = bytearray()
                while (piece := self._checked((yield Receive()))) is not None:
                    pending += piece
                    if b"\n" in piece:
                        *whole, pending = pending.split(b"\n")
                        tries.left = 0
                        yield take([decode(line) for line in whole if line])
                if pending:
                    raise TransportError("connection_lost", f"The reply from {self.url} ends in the middle of a line.")
                return
            except NeardupError as error:
                yield tries.pause_or_raise(error, repeat)

    def _open(self, request: Send, tries: "Tries") -> Flow[None]:
        response: httpx.Response = self._checked((yield request))
        if response.is_success:
            return
        tries.retry_after = _seconds(response.headers.get("Retry-After", ""))
        body = yield from self._body()
        with contextlib.suppress(ValueError, KeyError, TypeError):
            problem = json.loads(body)
            raise refusal(str(problem["code"]), str(problem["detail"]), response.status_code)
        cause = f"{self.url} answered {response.status_code} {response.reason_phrase}."
        raise unexpected(cause, response.status_code)

    def _body(self) -> Flow[bytes]:
        pieces = []
        while (piece := self._checked((yield Receive()))) is not None:
            pieces.append(piece)
        return b"".join(pieces)

    def _checked(self, reply: Any) -> Any:
        if not isinstance(reply, Exception):
            return reply
        cause = str(reply).rstrip(".") or type(reply).__name__
        if isinstance(reply, httpx.InvalidURL):
            raise InvalidInputError("invalid_request", f"{cause}.") from reply
        if isinstance(reply, httpx.ConnectError | httpx.ConnectTimeout | httpx.PoolTimeout):
            raise TransportError("connection_failed", f"Cannot connect to {self.url}: {cause}.") from reply
        if isinstance(reply, httpx.TimeoutException):
            raise TransportError("timeout", f"{self.url} did not answer within the timeout.") from reply
        raise TransportError("connection_lost", f"The connection to {self.url} broke: {cause}.") from reply


class Tries:
    def __init__(self, retries: int) -> None:
        self.left, self.retry_after, self._backoff = retries, 0.0, 0.25

    def pause(self) -> Pause:
        """The jitter keeps clients that were refused together from returning together."""
        seconds = max(self.retry_after, self._backoff) * random.uniform(1, 1.25)
        self.left, self.retry_after, self._backoff = self.left - 1, 0.0, min(2 * self._backoff, 8)
        return Pause(seconds)

    def pause_or_raise(self, error: NeardupError, repeat: Repeat) -> Pause:
        from_gateway = error.code == "unexpected_reply" and error.status in _GATEWAY_STATUSES
        is_safe = may_repeat(error.code, repeat) or (from_gateway and repeat == "always")
        if not is_safe or self.left <= 0 or self.retry_after > MAX_PAUSE_SECONDS:
            raise error
        return self.pause()


def may_repeat(code: str | None, repeat: Repeat) -> bool:
    if repeat == "unless_begun":
        return code in NOT_BEGUN
    return code in NOT_STORED or (repeat == "always" and code in MAYBE_STORED)


def _address(url: str) -> httpx.URL:
    with contextlib.suppress(httpx.InvalidURL):
        address = httpx.URL(url)
        if address.scheme in ("http", "https") and address.host and (address.port or 0) < 65536:
            return address
    raise InvalidInputError("invalid_url", f"The service's URL must look like {DEFAULT_URL}.")


def _seconds(retry_after: str) -> float:
    if retry_after.isdecimal():
        return float(retry_after)
    try:
        return parsedate_to_datetime(retry_after).timestamp() - time.time()
    except ValueError:
        return 0
