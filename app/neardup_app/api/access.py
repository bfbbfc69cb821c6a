"""Decide who may do what.

With API keys, each request needs one. Without any, every caller may do everything, except web pages of other origins
that are not listed.
"""

import hashlib
import hmac
import ipaddress
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from neardup_app.api.cors import ANY_ORIGIN, parse_origins
from neardup_app.config import Config
from neardup_app.errors import Problem, StartError

MIN_SECRET_LENGTH = 8
_READ_ONLY_POSTS = re.compile(
    r"/v1/(compare|extract|query|records/(preview|remove)|collections/[^/]+/(query|query/batch|passages))"
)
_COLLECTIONS_PREFIX = "/v1/collections/"
_PRIVATE_SUFFIXES = (".localhost", ".local", ".internal", ".svc", ".home.arpa")
_FROM_CONSOLE = b"neardup-console"
"""What the console and the API reference send as X-Requested-With."""


@dataclass(frozen=True)
class Permissions:
    """Says what the caller of a request may do."""

    may_write: bool = True
    collections: frozenset[str] | None = None
    """The collections that the caller may use. None stands for all."""

    def require_collection(self, name: str) -> None:
        """Refuse the request unless the caller may use this collection."""
        if self.collections is not None and name not in self.collections:
            raise Problem("forbidden", "This API key is limited to other collections.")


ALL_PERMISSIONS = Permissions()


class _ApiKey(NamedTuple):
    secret_digest: bytes
    permissions: Permissions


class AccessControl:
    """Checks requests against the config. Creating it raises `StartError` if that config is malformed or unsafe."""

    def __init__(self, config: Config) -> None:
        entries = config.api_keys.split()
        self._api_keys = [_parse_api_key(number, entry) for number, entry in enumerate(entries, start=1)]
        self._allowed_hosts = set(config.allowed_hosts.lower().replace(",", " ").split())
        self._cors_origins = parse_origins(config.cors_origins)
        if not self._api_keys and ANY_ORIGIN in self._cors_origins:
            raise StartError(
                "With --cors-origins '*' and no API key, any web page could read and delete every document."
                " Set NEARDUP_API_KEYS, or list the origins."
            )
        if not self._api_keys and not config.allow_anonymous and not _is_loopback(config.host):
            raise StartError(
                f"Anyone who can reach {config.host} could read and delete every document."
                " Set NEARDUP_API_KEYS, or say that you mean it with --allow-anonymous (NEARDUP_ALLOW_ANONYMOUS=1)."
            )

    def authorize(self, method: str, path: str, headers: dict[bytes, bytes]) -> Permissions:
        """Return the caller's permissions, or refuse the request if they do not cover its method and path."""
        if not self._api_keys:
            self._refuse_foreign_pages(headers)
            return ALL_PERMISSIONS
        permissions = self._authenticate(headers.get(b"authorization", b""))
        if not permissions.may_write and not _only_reads(method, path):
            raise Problem("forbidden", "This API key is read-only.")
        if path.startswith(_COLLECTIONS_PREFIX):
            name, _, _ = path.removeprefix(_COLLECTIONS_PREFIX).partition("/")
            permissions.require_collection(name)
        return permissions

    def _authenticate(self, authorization: bytes) -> Permissions:
        """Return the permissions of the API key in an Authorization header."""
        scheme, _, secret = authorization.partition(b" ")
        digest = hashlib.sha256(secret.strip()).digest()
        # Every API key is compared, and by digest, so that the time taken reveals neither which matched nor its length.
        matching = [api_key for api_key in self._api_keys if hmac.compare_digest(api_key.secret_digest, digest)]
        if scheme.lower() != b"bearer" or not matching:
            fault = "The API key is not known." if secret else "An API key is needed."
            raise Problem("unauthorized", f"{fault} Send it as `Authorization: Bearer KEY`.")
        return matching[0].permissions

    def _refuse_foreign_pages(self, headers: dict[bytes, bytes]) -> None:
        """Refuse what a browser sends for a page of another origin, openly or through DNS rebinding."""
        host = headers.get(b"host", b"").decode("latin-1").lower()
        origin = headers.get(b"origin")
        if origin is None:
            if _says_cross_origin(headers):
                raise _foreign_page()
        else:
            self._require_own_or_listed(origin.decode("latin-1").lower(), host, headers)
        self._require_known_host(host)

    def _require_own_or_listed(self, origin: str, host: str, headers: dict[bytes, bytes]) -> None:
        if origin in self._cors_origins:
            return
        _, _, page_host = origin.partition("://")
        if not page_host or _says_cross_origin(headers):
            raise _foreign_page()
        if page_host == host:
            return
        if not _is_same_origin_at_proxy(headers, page_host):
            raise _foreign_page()
        # The proxy has replaced the Host header, so only the page's own name can give DNS rebinding away.
        self._require_known_host(page_host)

    def _require_known_host(self, host: str) -> None:
        if not _is_private_host(host) and _without_port(host) not in self._allowed_hosts:
            detail = f"With no API key set, the service does not answer to the public name {host[:100]!r}."
            raise Problem("forbidden", f"{detail} Set a key, or add the name to NEARDUP_ALLOWED_HOSTS.")


def _only_reads(method: str, path: str) -> bool:
    if method == "POST":
        return _READ_ONLY_POSTS.fullmatch(path) is not None
    return method in ("GET", "HEAD", "OPTIONS")


def _foreign_page() -> Problem:
    detail = "A web page from another origin may not use a service that has no API key."
    return Problem("forbidden", f"{detail} To allow it, add its origin to NEARDUP_CORS_ORIGINS.")


def _says_cross_origin(headers: dict[bytes, bytes]) -> bool:
    return headers.get(b"sec-fetch-site") in (b"cross-site", b"same-site")


def _is_same_origin_at_proxy(headers: dict[bytes, bytes], page_host: str) -> bool:
    """Tell whether the browser sent the request to the page's own origin, although the Host header names another.

    A page of another origin can forge none of these signs. It cannot set Sec-Fetch-Site at all, and the other two only
    after a preflight, which is refused. They are needed because browsers send the first only over HTTPS or to loopback.
    """
    first_forwarded_host, _, _ = headers.get(b"x-forwarded-host", b"").decode("latin-1").partition(",")
    return (
        headers.get(b"sec-fetch-site") == b"same-origin"
        or headers.get(b"x-requested-with") == _FROM_CONSOLE
        or first_forwarded_host.strip().lower() == page_host
    )


def _without_port(host: str) -> str:
    is_bare_ipv6_address = host.endswith("]")
    if is_bare_ipv6_address or ":" not in host:
        return host
    name, _, _ = host.rpartition(":")
    return name


@lru_cache(maxsize=64)
def _is_private_host(host: str) -> bool:
    """Tell whether a Host header holds an address, or a name that nobody can own in the public DNS.

    The owner of a public name can point it at this machine, and their page then passes for the same origin.
    """
    name = _without_port(host)
    is_address = name.startswith("[") or name.replace(".", "").isdigit()
    return is_address or "." not in name or name.endswith(_PRIVATE_SUFFIXES)


def _parse_api_key(number: int, entry: str) -> _ApiKey:
    """Parse SECRET[:read|write[:COLLECTION,...]]. An error gives the entry's number, so as not to quote a secret."""
    secret, _, rest = entry.partition(":")
    role, colon, names = rest.partition(":")
    # A list of collections must follow a role, and must not be empty.
    is_well_formed = (role in ("read", "write") and names != "") if colon else role in ("", "read", "write")
    if len(secret) < MIN_SECRET_LENGTH or not is_well_formed:
        detail = f"API key {number} is not SECRET, SECRET:read or SECRET:write, with perhaps :COLLECTION,... after it."
        raise StartError(f"{detail} A secret has at least {MIN_SECRET_LENGTH} characters and no colon.")
    collections = frozenset(names.split(",")) if names else None
    permissions = Permissions(may_write=role != "read", collections=collections)
    return _ApiKey(hashlib.sha256(secret.encode()).digest(), permissions)


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
