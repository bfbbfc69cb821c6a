"""Files and folders, on this machine or at a URL, behind the one interface `StoredPath`."""

from pathlib import Path

from neardup.storage.urls import scheme_of
from neardup_app.cli.stored.interface import StoredPath
from neardup_app.cli.stored.on_disk import DiskPath


def path_at(given: str) -> StoredPath:
    """Return what an argument names, which need not exist."""
    scheme = scheme_of(given)
    if scheme is None:
        return DiskPath(Path(given))
    rest = given.partition("://")[2]
    if scheme == "file":
        from urllib.parse import unquote

        return DiskPath(Path(unquote(rest).removeprefix("localhost")))

    from neardup_app.cli.stored.at_url import UrlPath

    return UrlPath(f"{scheme}://{rest}")
