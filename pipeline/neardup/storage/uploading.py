"""Write a file at a URL so that it appears whole or not at all."""

import contextlib
import os
import posixpath
import shutil
import tempfile
from collections.abc import Iterator
from typing import BinaryIO, cast

from neardup.storage.connecting import Connection, connect
from neardup.storage.failures import S3_SCHEMES, explained, storage_error
from neardup.storage.urls import scheme_of

_OBJECT_STORES = (*S3_SCHEMES, "gs", "gcs", "abfs", "abfss", "az")
"""These show a file only once its upload is complete, and would rename one by copying it."""
_BYTES_IN_MEMORY = 1 << 20
_PART_BYTES = 8 << 20
_MAX_PARTS = 9000
"""S3 takes 10,000."""


@contextlib.contextmanager
def create(url: str) -> Iterator[BinaryIO]:
    """Yield a temporary file, which is uploaded if the block ends without an exception.

    Some formats are written differently to a file that cannot seek, and the bytes must be the same as on a disk.
    """
    with tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY) as spooled:
        file = cast(BinaryIO, spooled)
        yield file
        size = file.seek(0, os.SEEK_END)
        file.seek(0)
        with explained(url):
            if scheme_of(url) in _OBJECT_STORES:
                _upload_in_parts(file, size, connect(url))
            else:
                _upload_and_rename(file, connect(url))


def check_writable(url: str) -> None:
    """Raise a `StorageError` now for what would make `create` fail after a long run, as far as that leaves no trace."""
    files, path = connect(url)
    if scheme_of(url) in S3_SCHEMES:
        bucket, _, key = path.partition("/")
        if not key:
            raise storage_error(url, "this is a bucket, and a file's name must follow")
        with explained(url):
            upload = files.call_s3("create_multipart_upload", Bucket=bucket, Key=key)
        with contextlib.suppress(OSError):  # Aborting takes a permission of its own.
            files.call_s3("abort_multipart_upload", Bucket=bucket, Key=key, UploadId=upload["UploadId"])


def _upload_in_parts(file: BinaryIO, size: int, connection: Connection) -> None:
    part_bytes = max(_PART_BYTES, size // _MAX_PARTS)
    upload = connection.files.open(connection.path, "wb", block_size=part_bytes)
    try:
        shutil.copyfileobj(file, upload, _BYTES_IN_MEMORY)
        upload.close()
    except BaseException:
        # Closing the file, as the garbage collector would, publishes what has been sent so far.
        upload.closed = True
        with contextlib.suppress(Exception):
            upload.discard()
        raise


def _upload_and_rename(file: BinaryIO, connection: Connection) -> None:
    files, path = connection
    folder = posixpath.dirname(path)
    draft = posixpath.join(folder, f".{os.urandom(8).hex()}.part")
    files.makedirs(folder, exist_ok=True)
    try:
        with files.open(draft, "wb") as upload:
            shutil.copyfileobj(file, upload, _BYTES_IN_MEMORY)
        files.mv(draft, path)
    except BaseException:
        with contextlib.suppress(Exception):
            files.rm_file(draft)
        raise
