"""Read a Redis URL. redis-py parses all but the list of sentinels, so its options mean what they mean there."""

from dataclasses import dataclass, field, replace
from typing import Any
from urllib.parse import parse_qs, unquote, urlsplit

from redis.asyncio import ConnectionPool
from redis.asyncio.connection import parse_url

URL_FORMS = (
    "redis://[USER:PASSWORD@]HOST[:PORT][/DATABASE], rediss://... for TLS, unix://PATH, or "
    "redis+sentinel://[USER:PASSWORD@]HOST[:PORT][,HOST[:PORT]...]/NAME[/DATABASE]"
)

_REDIS_PORT = 6379
_SENTINEL_PORT = 26379
_SENTINEL_SCHEMES = {"redis+sentinel": "redis", "rediss+sentinel": "rediss"}
_HONOURED_OPTIONS = ("db", "username", "password", "client_name", "socket_keepalive", "socket_connect_timeout")
_SENTINEL_OPTIONS = ("sentinel_username", "sentinel_password")


@dataclass(frozen=True)
class Endpoint:
    """One server, and how to log in to it."""

    host: str
    port: int
    socket_path: str | None = None
    """If set, it takes the place of the host and the port."""
    tls_options: dict[str, Any] | None = field(default=None, repr=False)
    """redis-py's `ssl_...` options, or None for no TLS."""
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    database: int = 0
    client_name: str | None = None
    keepalive: bool = True
    connect_timeout: float | None = None


@dataclass(frozen=True)
class Address:
    """All that a URL says."""

    server: Endpoint
    """With sentinels, its host and port are placeholders for those that they give."""
    sentinels: tuple[Endpoint, ...] = ()
    primary_name: str = ""
    """The name under which the sentinels know the primary."""
    warnings: tuple[str, ...] = ()
    """A sentence for each part of the URL that has no effect."""


def parse_address(url: str) -> Address:
    """Read a URL, or raise ValueError or TypeError. Their messages may quote the password, and must not be shown."""
    parts = urlsplit(url)
    if parts.scheme in _SENTINEL_SCHEMES:
        return _parse_sentinel_url(url)
    ConnectionPool.from_url(url).make_connection()  # never opened: this refuses an unknown option
    warnings = _option_warnings(url)
    database = parts.path.strip("/")
    if parts.scheme != "unix" and database and "db" not in parse_url(url):
        warnings.append("The path of the Redis URL is not a database number, so database 0 is used.")
    return Address(_endpoint(url, _REDIS_PORT), warnings=tuple(warnings))


def _parse_sentinel_url(url: str) -> Address:
    parts = urlsplit(url.replace("[", "%5B").replace("]", "%5D"))  # urlsplit allows only one IPv6 address
    login, _, host_list = parts.netloc.rpartition("@")
    hosts = unquote(host_list).split(",")
    name, _, database = parts.path.strip("/").partition("/")
    if not name or not all(hosts) or (database and not database.isdecimal()):
        raise ValueError("a host or the primary's name is missing, or the database is not a number")

    scheme = _SENTINEL_SCHEMES[parts.scheme]
    shared_options = [option for option in parts.query.split("&") if option.split("=")[0] not in _SENTINEL_OPTIONS]
    primary = parse_address(f"{scheme}://{login}@primary/{database}?{'&'.join(shared_options)}")
    options = {option: values[0] for option, values in parse_qs(parts.query).items()}
    sentinels = []
    for host in hosts:
        place = _endpoint(f"{scheme}://{host}", _SENTINEL_PORT)
        sentinel = replace(
            primary.server,
            host=place.host,
            port=place.port,
            username=options.get("sentinel_username"),
            password=options.get("sentinel_password"),
            database=0,
            client_name=None,
        )
        sentinels.append(sentinel)
    return replace(primary, sentinels=tuple(sentinels), primary_name=unquote(name))


def _endpoint(url: str, default_port: int) -> Endpoint:
    options: dict[str, Any] = dict(parse_url(url))
    scheme = urlsplit(url).scheme
    tls_options = {name: value for name, value in options.items() if name.startswith("ssl_")}
    return Endpoint(
        host=options.get("host", "localhost"),
        port=int(options.get("port", default_port)),
        socket_path=options.get("path", "") if scheme == "unix" else None,
        tls_options=tls_options if scheme == "rediss" else None,
        username=options.get("username"),
        password=options.get("password"),
        database=options.get("db", 0),
        client_name=options.get("client_name"),
        keepalive=options.get("socket_keepalive") is not False,
        connect_timeout=options.get("socket_connect_timeout"),
    )


def _option_warnings(url: str) -> list[str]:
    warnings = []
    for option in parse_qs(urlsplit(url).query):
        if option == "socket_timeout":
            warnings.append("The option socket_timeout in the Redis URL has no effect. Set --redis-timeout.")
        elif option not in (*_HONOURED_OPTIONS, "host", "port", "path") and not option.startswith("ssl_"):
            warnings.append(f"The option {option} in the Redis URL has no effect.")
    return warnings
