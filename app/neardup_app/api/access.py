"""Who may do what: API keys or, where none is set, the rule that foreign web pages may do nothing."""

import hashlib
import hmac
import ipaddress
import re
from dataclasses import dataclass
from functools import lru_cache

from neardup_app.config import Config
from neardup_app.errors import Problem, StartError

MIN_KEY_LENGTH = 8
_READING_POSTS = re.compile(r"/v1/(compare|extract|collections/[^/]+/(query|query/batch|passages))")
_PRIVATE_SUFFIXES = (".localhost", ".local", ".internal", ".svc", ".home.arpa")


@dataclass(frozen=True)
class Grant:
    may_write: bool = True
    collections: frozenset[str] | None = None
    """None stands for all."""

    def require(self, collection: str) -> None:
        if self.collections is not None and collection not in self.collections:
            raise Problem("forbidden", "This API key is limited to other collections.")


EVERYTHING = Grant()


class Access:
    def __init__(self, settings: Config) -> None:
        self._keys = [_parse_key(number, entry) for number, entry in enumerate(settings.api_keys.split(), 1)]
        self._hosts = {host.lower() for host in settings.allowed_hosts.replace(",", " ").split()}
        if not self._keys and not settings.allow_anonymous and not _is_loopback(settings.host):
            raise StartError(
                f"Anyone who can reach {settings.host} could read and delete every document."
                " Set NEARDUP_API_KEYS, or say that you mean it with --allow-anonymous (NEARDUP_ALLOW_ANONYMOUS=1)."
            )

    def admit(self, method: str, path: str, headers: dict[bytes, bytes]) -> Grant:
        if not self._keys:
            self._refuse_other_origins(headers)
            return EVERYTHING
        grant = self._identify(headers.get(b"authorization", b""))
        if (
            not grant.may_write
            and method not in ("GET", "HEAD")
            and not (method == "POST" and _READING_POSTS.fullmatch(path))
        ):
            raise Problem("forbidden", "This API key is read-only.")
        if path.startswith("/v1/collections/"):
            grant.require(path.split("/")[3])
        return grant

    def _identify(self, authorization: bytes) -> Grant:
        scheme, _, secret = authorization.partition(b" ")
        digest = hashlib.sha256(secret.strip()).digest()
        # Every key is compared, and by digest, so that the time taken tells nothing of which or how long.
        grants = [grant for known, grant in self._keys if hmac.compare_digest(known, digest)]
        if scheme.lower() != b"bearer" or not grants:
            fault = "The API key is not known." if secret else "An API key is needed."
            raise Problem("unauthorized", f"{fault} Send it as `Authorization: Bearer KEY`.")
        return grants[0]

    def _refuse_other_origins(self, headers: dict[bytes, bytes]) -> None:
        host, origin = headers.get(b"host", b"").decode("latin-1").lower(), headers.get(b"origin")
        is_foreign = origin is not None and origin.decode("latin-1").lower().partition("://")[2] != host
        if is_foreign or headers.get(b"sec-fetch-site") in (b"cross-site", b"same-site"):
            raise Problem("forbidden", "A web page from another origin may not use a service that has no API key.")
        if not _is_private_name(host) and _bare(host) not in self._hosts:
            detail = f"With no API key set, the service does not answer to the public name {host[:100]!r}."
            raise Problem("forbidden", f"{detail} Set a key, or add the name to NEARDUP_ALLOWED_HOSTS.")


def _bare(host: str) -> str:
    return host if host.endswith("]") or ":" not in host else host.rpartition(":")[0]


@lru_cache(maxsize=64)
def _is_private_name(host: str) -> bool:
    """Whoever owns a public name can point it at this machine, and their page then passes for the same origin."""
    name = _bare(host)
    is_address = name.startswith("[") or name.replace(".", "").isdigit()
    return is_address or "." not in name or name.endswith(_PRIVATE_SUFFIXES)


def _parse_key(number: int, entry: str) -> tuple[bytes, Grant]:
    secret, _, rest = entry.partition(":")
    role, has_names, names = rest.partition(":")
    if len(secret) < MIN_KEY_LENGTH or role not in ("", "read", "write") or (has_names and not (role and names)):
        detail = f"API key {number} is not SECRET, SECRET:read or SECRET:write, with perhaps :COLLECTION,... after it."
        raise StartError(f"{detail} A secret has at least {MIN_KEY_LENGTH} characters and no colon.")
    grant = Grant(role != "read", frozenset(names.split(",")) if names else None)
    return hashlib.sha256(secret.encode()).digest(), grant


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
