"""Choose the file system for a URL. Its endpoint and credentials come from the AWS_* and FSSPEC_* variables."""

import os
from typing import Any, NamedTuple

from neardup.storage.failures import S3_SCHEMES, explained, storage_error
from neardup.storage.urls import WEB_SCHEMES, scheme_of, without_user

_S3_ATTEMPTS = 3
"""With the default of five, it takes up to 15 s to learn that an endpoint is wrong."""
_WEB_SILENCE_SECONDS = 60


class Connection(NamedTuple):
    files: Any
    """An fsspec file system. fsspec keeps one for each process and set of options."""
    path: str
    """The URL as that file system spells it."""


def connect(url: str) -> Connection:
    scheme = scheme_of(url) or ""
    rest = url.partition("://")[2]
    if scheme in S3_SCHEMES and without_user(url) != url:
        raise storage_error(url, "S3 takes no credentials in a URL. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY")
    if scheme in S3_SCHEMES and not rest.partition("/")[0]:
        raise storage_error(url, "the URL names no bucket")
    with explained(url):
        import fsspec

        if scheme not in fsspec.available_protocols() and scheme not in fsspec.registry:
            raise storage_error(url, f"no file system is known for {scheme}://")
        # Only the host is given, since fsspec would take `::` in a name for a chain of file systems.
        files, _ = fsspec.url_to_fs(f"{scheme}://{rest.partition('/')[0]}/", **_options(scheme))
        return Connection(files, files._strip_protocol(f"{scheme}://{rest}"))


def _options(scheme: str) -> dict[str, Any]:
    """Return our options, merged with those of the user that they would otherwise replace."""
    from fsspec.config import conf

    # Another process may write at any time, so no listing is remembered.
    options: dict[str, Any] = {"use_listings_cache": False}
    if scheme in S3_SCHEMES:
        retries = {} if "AWS_MAX_ATTEMPTS" in os.environ else {"retries": {"total_max_attempts": _S3_ATTEMPTS}}
        options["config_kwargs"] = retries | conf.get("s3", {}).get("config_kwargs", {})
    elif scheme in WEB_SCHEMES:
        from aiohttp import ClientTimeout

        configured = conf.get("http", {}) | conf.get("https", {})
        # Ranges must count the bytes of the file itself.
        options["headers"] = {"Accept-Encoding": "identity"} | configured.get("headers", {})
        # By default, any download would be ended after five minutes.
        timeout = ClientTimeout(total=None, sock_connect=_WEB_SILENCE_SECONDS, sock_read=_WEB_SILENCE_SECONDS)
        options["client_kwargs"] = {"timeout": timeout} | configured.get("client_kwargs", {})
    return options
