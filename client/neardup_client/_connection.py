"""Turn a client's options into those of httpx: the URL, the headers, the trusted certificates and the transport."""

import contextlib
import os
import re
import ssl
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import httpx

from neardup_client._errors import InvalidInputError

DEFAULT_URL = "http://127.0.0.1:8000"

Verify = bool | str | os.PathLike[str] | ssl.SSLContext

_MAX_CONNECT_SECONDS = 10
_MAX_PORT = 65535
_LOOPBACK_HOSTS = ("127.0.0.1", "localhost", "::1")
_HEADER_NAME = re.compile(r"[\w!#$%&'*+.^`|~-]+", re.ASCII)
_HEADERS_OF_EACH_CALL = ("accept", "content-encoding", "content-length", "content-type", "transfer-encoding")
"""Each call chooses the format of its body and its reply. A fixed value would garble files and imports."""


def service_url(url: str | None) -> httpx.URL:
    """Return the URL that was given, or else the environment's or the default."""
    with contextlib.suppress(httpx.InvalidURL):
        address = httpx.URL(url or os.environ.get("NEARDUP_URL") or DEFAULT_URL)
        if address.scheme in ("http", "https") and address.host and (address.port or 0) <= _MAX_PORT:
            return address
    raise InvalidInputError("invalid_url", f"The service's URL must look like {DEFAULT_URL}.")


def http_options(
    address: httpx.URL,
    api_key: str | None,
    timeout: float | None,
    headers: Mapping[str, str] | None,
    verify: Verify,
    transport: httpx.BaseTransport | httpx.AsyncBaseTransport | None,
) -> dict[str, Any]:
    """Return the keyword arguments of `httpx.Client` and `httpx.AsyncClient`."""
    if transport is not None and verify is not True:
        # httpx would ignore `verify`, and trust other certificates than the caller meant.
        raise TypeError("A `transport` makes its own connections. Give `verify` to it, and not to the client.")
    is_https = address.scheme == "https"
    connect_seconds = min(timeout, _MAX_CONNECT_SECONDS) if timeout else _MAX_CONNECT_SECONDS
    return {
        "base_url": address,
        "headers": _with_api_key(_checked_headers(headers or {}), api_key),
        "timeout": httpx.Timeout(timeout, connect=connect_seconds),
        "verify": _trusted(verify, is_https),
        "transport": transport,
        # A proxy named in the environment cannot reach this machine's loopback.
        "trust_env": is_https or address.host not in _LOOPBACK_HOSTS,
    }


def is_untrusted_certificate(error: BaseException | None) -> bool:
    """Return whether an error, or one that led to it, says that the server's certificate was refused."""
    while error is not None and not isinstance(error, ssl.SSLCertVerificationError):
        error = error.__cause__ or error.__context__
    return error is not None


def _checked_headers(headers: Mapping[str, str]) -> dict[str, bytes]:
    """Refuse a faulty header now. httpx would do so at each request, and quote a value that may be a secret."""
    checked = {}
    for name, value in headers.items():
        if not isinstance(name, str) or not _HEADER_NAME.fullmatch(name):
            raise InvalidInputError("invalid_header", "A header's name has only letters, digits and signs such as '-'.")
        if not isinstance(value, str) or not value.strip().isprintable():
            raise InvalidInputError("invalid_header", f"The header {name} must be a string without control characters.")
        if name.lower() not in _HEADERS_OF_EACH_CALL:
            checked[name] = value.strip().encode()
    return checked


def _with_api_key(headers: dict[str, bytes], api_key: str | None) -> dict[str, bytes]:
    """Add the API key. The caller's own Authorization header takes the place of the environment's API key."""
    if any(name.lower() == "authorization" for name in headers):
        if api_key:
            detail = "The API key is sent as the header Authorization. Give `api_key` or that header, not both."
            raise InvalidInputError("invalid_header", detail)
        return headers
    if api_key is None:
        api_key = os.environ.get("NEARDUP_API_KEY", "")
    api_key = api_key.strip()
    if not api_key.isprintable():
        raise InvalidInputError("invalid_api_key", "The API key holds a control character. Copy it again.")
    return {**headers, "Authorization": f"Bearer {api_key}".encode()} if api_key else headers


def _trusted(verify: Verify, is_https: bool) -> bool | ssl.SSLContext:
    if verify is True and not is_https:
        # Plain HTTP is spared the loading of root certificates: its context trusts none.
        return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    if isinstance(verify, bool | ssl.SSLContext):
        return verify
    if not isinstance(verify, str | os.PathLike) or not verify:
        # An unset variable must not turn the check off, nor leave it to other certificates.
        raise InvalidInputError("invalid_ca", f"`verify` is a path, an SSLContext, True or False, and not {verify!r}.")
    try:
        if Path(verify).is_dir():
            return ssl.create_default_context(capath=verify)
        return ssl.create_default_context(cafile=verify)
    except OSError as error:
        cause = "It holds no certificate in PEM format" if isinstance(error, ssl.SSLError) else error.strerror
        raise InvalidInputError("invalid_ca", f"Cannot use {os.fspath(verify)!r} as the CA. {cause}.") from error
