"""A file or a folder at a URL."""

import contextlib
import hashlib
import io
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO, Self

from neardup.storage import uploading
from neardup.storage.connecting import connect
from neardup.storage.downloading import Download
from neardup.storage.failures import S3_SCHEMES, StorageError, explained
from neardup.storage.urls import WEB_SCHEMES, password_in, scheme_of, without_credentials, without_user
from neardup_app.cli import exits
from neardup_app.cli.stored.interface import Kind, Names, is_passed_over

_FIRST_ANSWER_SECONDS = 20
"""Every argument is looked up first, so a server that is silent ends the command after this long."""
# What the file systems call a value that changes with the content. The first that one gives is used.
_STAMPS = ("ETag", "etag", "sha", "blob_id", "mtime", "modify", "last_modified", "Last-Modified")
_FOLDER_MARKER_ENDS = ("/", "_$folder$")
"""Tools write empty objects with such names to stand for folders."""


@dataclass(frozen=True, slots=True, repr=False)
class UrlPath:
    """A `StoredPath`. A failure of the storage ends the command, as it says nothing about any one file."""

    url: str
    found_version: tuple[int, int] | None = None

    def __repr__(self) -> str:
        return f"UrlPath({self.label!r})"

    @property
    def label(self) -> str:
        return without_credentials(self.url)

    @property
    def argument(self) -> str:
        return self.url

    @property
    def is_remote(self) -> bool:
        return True

    def joined(self, *names: str) -> Self:
        return type(self)("/".join([self.url.removesuffix("/"), *names]))

    def absolute(self) -> Names:
        scheme, _, rest = self.label.partition("://")
        return ("s3" if scheme == "s3a" else scheme) + "://", *rest.removesuffix("/").split("/")

    def resolved(self) -> Names:
        return self.absolute()

    def entry(self) -> Hashable:
        # Two web addresses may differ only in their queries.
        return without_user(self.url) if scheme_of(self.url) in WEB_SCHEMES else self.absolute()

    def identity(self) -> Hashable | None:
        return self.entry()

    def looked_up(self) -> tuple[Kind | None, Self]:
        details = self._details(timeout=_FIRST_ANSWER_SECONDS)
        if details is None:
            return None, self
        if details["type"] == "directory" or (self.url.endswith("/") and scheme_of(self.url) not in WEB_SCHEMES):
            return "folder", self
        return "file", type(self)(self.url, _version_in(details))

    def is_file(self) -> bool:
        return self.found_version is not None

    def children(self) -> Iterator[tuple[str, Kind, Self]]:
        with _ending_the_command():
            files, path = connect(self.url)
            with explained(self.url):
                listed = files.ls(path, detail=True)
        for names, details in _by_name(listed, path):
            if details["type"] == "directory":
                yield names[0], "folder", self.joined(*names)
            else:
                yield names[0], "file", self._found(names, details)

    def files(self) -> Iterator[tuple[Names, Self]]:
        with _ending_the_command():
            files, path = connect(self.url)
            with explained(self.url):
                listed = files.find(path, detail=True).values()
        for names, details in _by_name(listed, path):
            if not any(map(is_passed_over, names)):
                yield names, self._found(names, details)

    def version(self, *, as_found: bool = False) -> tuple[int, ...]:
        if as_found and self.found_version:
            return self.found_version
        details = self._details()
        return _version_in(details) if details else ()

    def open(self) -> BinaryIO:
        version = self.found_version or self.looked_up()[1].found_version
        if version is None:
            raise exits.Failure(f"There is no file {self.label!r}.")
        with _ending_the_command():
            return io.BufferedReader(_Download(self.url, version))

    @contextlib.contextmanager
    def create(self, *, make_folders: bool = False) -> Iterator[BinaryIO]:
        self._check_form()
        try:
            with uploading.create(self.url) as file:
                yield file
        except StorageError as error:
            raise exits.Failure(f"{error.filename}: {error.strerror}.") from None

    def remove(self) -> None:
        files, path = connect(self.url)
        with contextlib.suppress(FileNotFoundError), explained(self.url):
            files.rm_file(path)

    def check_writable(self) -> None:
        self._check_form()
        self.looked_up()  # Only this gives up soon on a server that is silent.
        with _ending_the_command():
            uploading.check_writable(self.url)

    def _check_form(self) -> None:
        """Refuse a URL that cannot be an output. Summaries name an output as it was given, so it has no password."""
        scheme = scheme_of(self.url) or ""
        if scheme in WEB_SCHEMES:
            raise exits.UsageError(f"{self.label} is a web address, which can only be read.")
        if password_in(self.url):
            variable = "AWS_SECRET_ACCESS_KEY" if scheme in S3_SCHEMES else f"FSSPEC_{scheme.upper()}_PASSWORD"
            raise exits.UsageError(f"{self.label} is an output, whose URL takes no password. Set {variable}.")

    def _found(self, names: Names, details: dict[str, Any]) -> Self:
        return type(self)(self.joined(*names).url, _version_in(details))

    def _details(self, timeout: float | None = None) -> dict[str, Any] | None:
        with _ending_the_command():
            files, path = connect(self.url)
            options = {"timeout": timeout} if timeout and files.async_impl else {}
            with contextlib.suppress(FileNotFoundError), explained(self.url):
                return dict(files.info(path, **options))
        return None


class _Download(Download):
    """Raises no `OSError` for a failed request, which a reader would take for damage to the file."""

    def _load_block(self) -> None:
        with _ending_the_command():
            super()._load_block()


def _by_name(listed: Iterable[dict[str, Any]], folder: str) -> list[tuple[Names, dict[str, Any]]]:
    """Return the entries of a listing with their names in the folder, in the order that they would have on a disk."""
    start = folder.strip("/") + "/" if folder.strip("/") else ""
    entries = []
    for details in listed:
        name = details["name"].lstrip("/")
        if details["type"] == "directory":
            name = name.rstrip("/")
        if name.startswith(start) and not name.endswith(_FOLDER_MARKER_ENDS):
            entries.append((tuple(name.removeprefix(start).split("/")), details))
    return sorted(entries, key=lambda entry: entry[0])


def _version_in(details: dict[str, Any]) -> tuple[int, int]:
    stamp = next((str(details[name]) for name in _STAMPS if details.get(name)), "")
    digest = hashlib.blake2b(stamp.strip('"').encode(), digest_size=7).digest()
    return -1 if details["size"] is None else int(details["size"]), int.from_bytes(digest)


@contextlib.contextmanager
def _ending_the_command() -> Iterator[None]:
    try:
        yield
    except (StorageError, FileNotFoundError) as error:
        raise exits.Failure(f"{error.filename}: {error.strerror}.") from None
