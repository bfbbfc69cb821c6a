"""Tell a URL from a path, and show one without its credentials."""

import re

WEB_SCHEMES = ("http", "https")

_SCHEME = re.compile(r"([A-Za-z][A-Za-z0-9+]+)://")
# A secret key may hold slashes. Digits alone after the colon are a port.
_USER = re.compile(r"(?<=://)(?:[^/@:]*:(?!\d*/)[^@]*@)?(?:[^/]*@)?")
_SCHEMES_WITH_CONTAINER = ("abfs", "abfss", "az")
"""What stands before the @ in these is the name of a container."""


def scheme_of(given: str) -> str | None:
    """Return the scheme in lower case, or None for a path."""
    found = _SCHEME.match(given)
    return found[1].lower() if found else None


def without_user(url: str) -> str:
    """Drop the user and the password."""
    return url if scheme_of(url) in _SCHEMES_WITH_CONTAINER else _USER.sub("", url)


def password_in(url: str) -> str:
    """Return the password as the URL spells it, which is empty if there is none."""
    user = url.partition("://")[2].removesuffix(without_user(url).partition("://")[2])
    return user.removesuffix("@").partition(":")[2]


def without_credentials(given: str) -> str:
    """Drop the user, the password, and a web address's query, which may be a signature. A path stays as it is.

    >>> without_credentials("https://ann:secret@example.org:8443/a@b.csv?signature=secret")
    'https://example.org:8443/a@b.csv'
    >>> without_credentials("s3://KEY:se/cret@bucket/part-?.jsonl"), without_credentials("ann:b@c?d")
    ('s3://bucket/part-?.jsonl', 'ann:b@c?d')
    """
    if scheme_of(given) in WEB_SCHEMES:
        given = re.split("[?#]", without_user(given))[0]
    return without_user(given)
