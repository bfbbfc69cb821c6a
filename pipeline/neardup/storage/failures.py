"""Turn the many exceptions of fsspec's file systems into an `OSError` that names the cause and holds no credentials."""

import contextlib
import errno
import re
from collections.abc import Iterator
from urllib.parse import unquote

from neardup.storage.urls import password_in, scheme_of, without_credentials

S3_SCHEMES = ("s3", "s3a")

_NO_BUCKET = "there is no such bucket"
# Exceptions are known by name, because the packages that define them need not be installed.
_NO_CREDENTIALS = {"NoCredentialsError", "PartialCredentialsError"}
_UNTRUSTED = {"SSLError", "ClientSSLError"}
_UNREACHABLE = {"ConnectionError", "TimeoutError", "ClientConnectionError", "HTTPClientError", "gaierror"}


class StorageError(OSError):
    """A failure other than a missing file. Its `filename` is the URL without credentials."""


def storage_error(url: str, cause: str) -> StorageError:
    return StorageError(errno.EIO, cause, without_credentials(url))


@contextlib.contextmanager
def explained(url: str) -> Iterator[None]:
    """Raise any failure of the block as a `FileNotFoundError` or a `StorageError`."""
    try:
        yield
    except (StorageError, MemoryError):
        raise
    except Exception as error:
        # The original is not chained, since its message may hold the whole URL.
        if cause := _cause_of(error, url):
            raise storage_error(url, cause) from None
        raise FileNotFoundError(errno.ENOENT, "there is no such file", without_credentials(url)) from None


def _cause_of(error: BaseException, url: str) -> str | None:
    """Return what went wrong, or None if it is only that the file does not exist."""
    # The file system for HTTP raises every failure as a missing file, with the true one as its cause.
    chain = [error]
    while chain[-1].__cause__ is not None:
        chain.append(chain[-1].__cause__)
    kinds = {kind.__name__ for each in chain for kind in type(each).__mro__}
    status = getattr(chain[-1], "status", None)
    is_s3 = scheme_of(url) in S3_SCHEMES
    said = _scrubbed(str(chain[-1]) or type(chain[-1]).__name__, url)

    if isinstance(error, ImportError):
        return _missing_package(url, _scrubbed(str(error), url))
    if kinds & _NO_CREDENTIALS:
        return (
            "there are no credentials. Set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, "
            "or for a public bucket FSSPEC_S3='{\"anon\": true}'"
        )
    if "PermissionError" in kinds or status in (401, 403):
        return f"access was refused. Check the credentials and what they allow ({said})"
    if kinds & _UNTRUSTED:
        return f"there is no secure connection to the server ({said})"
    if kinds & _UNREACHABLE:
        advice = ". Check the network and AWS_ENDPOINT_URL" if is_s3 else ""
        return f"the server cannot be reached, or does not answer{advice} ({said})"
    if isinstance(status, int):
        return None if status == 404 else f"the server answered with status {status}"
    if not isinstance(error, FileNotFoundError):
        return said
    is_bucket = "/" not in url.partition("://")[2].rstrip("/")
    return _NO_BUCKET if is_s3 and (is_bucket or "NoSuchBucket" in said) else None


def _missing_package(url: str, said: str) -> str:
    advice = "pip install 'neardup[s3]'"
    if scheme_of(url) in S3_SCHEMES:
        return f"S3 needs the packages fsspec and s3fs. Install them: {advice}"
    if "fsspec" in said:
        return f"a URL needs the package fsspec. Install it: {advice}"
    return f"a package is missing. {said}"


def _scrubbed(message: str, url: str) -> str:
    """Return another package's message on one line, without the credentials of this URL or of any in it."""
    if password := password_in(url):
        message = message.replace(password, "…").replace(unquote(password), "…")
    message = re.sub(r"\w+://[^\s'\"]+", lambda found: without_credentials(found[0]), message)
    return " ".join(message.split()).removesuffix(".")
