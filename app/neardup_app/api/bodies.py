"""Read a request's body within the limits, unpacking gzip on the way."""

import asyncio
import errno
import tempfile
import zlib
from collections.abc import AsyncGenerator, Iterator
from typing import BinaryIO, cast

from starlette.datastructures import FormData
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import Request

from neardup.errors import InputError
from neardup_app.api.middleware import Visit, visit_of
from neardup_app.errors import Problem
from neardup_app.threads import HEAVY, offload

_PIECE = 1 << 20
_GZIP_MAGIC = b"\x1f\x8b\x08"
_GZIP_WINDOW = 16 + zlib.MAX_WBITS


async def read_body(request: Request) -> bytes:
    visit, pieces = visit_of(request), []
    is_gzip = _check_headers(visit, visit.config.max_body_bytes)
    first, is_whole = await _receive(request)
    if is_whole and not is_gzip and len(first) <= visit.config.max_body_bytes and not first.startswith(_GZIP_MAGIC):
        visit.buffer(len(first))
        return first
    async for piece in unpacked(_received(request, first, is_whole), visit.config.max_body_bytes, is_gzip=is_gzip):
        visit.buffer(len(piece))
        pieces.append(piece)
    return b"".join(pieces)


async def read_form(request: Request, limit: int) -> FormData:
    """Files wait on disk. The caller closes the form."""
    most = visit_of(request).config.max_body_bytes
    try:
        return await MultiPartParser(
            request.headers, _pieces(request, limit), max_files=2, max_fields=16, max_part_size=most
        ).parse()
    except (MultiPartException, ValueError, LookupError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError("invalid_body", f"The multipart body cannot be read: {str(error)[:200]}") from None


async def spool_body(request: Request) -> BinaryIO:
    """The whole body, before any result is sent: most clients do not read until they have finished writing."""
    return await spool(_pieces(request, visit_of(request).config.max_import_bytes))


async def spool(pieces: AsyncGenerator[bytes]) -> BinaryIO:
    file = cast(BinaryIO, tempfile.SpooledTemporaryFile(_PIECE))  # noqa: SIM115
    waiting, size = [], 0
    try:
        async for piece in pieces:
            waiting.append(piece)
            if (size := size + len(piece)) > _PIECE:
                await offload(HEAVY, file.writelines, waiting)
                waiting, size = [], 0
        await offload(size, file.writelines, waiting)
    except BaseException as error:
        file.close()
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            raise Problem("disk_full", "The temporary folder has no room for this import. Send it in parts.") from error
        raise
    return file


def _pieces(request: Request, limit: int) -> AsyncGenerator[bytes]:
    return unpacked(_received(request), limit, is_gzip=_check_headers(visit_of(request), limit))


def _check_headers(visit: Visit, limit: int) -> bool:
    """Refuse what need not be read to be refused. True if the body is declared as gzip."""
    encoding, declared = visit.header(b"content-encoding").lower() or "identity", visit.header(b"content-length")
    if encoding not in ("identity", "gzip", "x-gzip"):
        raise InputError("unsupported_encoding", f"The Content-Encoding {encoding[:40]!r} is not supported. Use gzip.")
    if declared.isdecimal() and int(declared) > limit:
        raise _too_large(limit)
    return encoding != "identity"


async def _received(request: Request, chunk: bytes = b"", is_last: bool = False) -> AsyncGenerator[bytes]:
    while chunk or not is_last:
        if chunk:
            yield chunk
        chunk, is_last = (b"", True) if is_last else await _receive(request)


async def _receive(request: Request) -> tuple[bytes, bool]:
    """The next chunk, and whether it is the last."""
    seconds = visit_of(request).config.body_timeout
    try:
        async with asyncio.timeout(seconds):
            message = await request.receive()
    except TimeoutError:
        raise Problem("body_timeout", f"No more of the body came for {seconds:g} s.") from None
    if message["type"] != "http.request":
        raise Problem("invalid_body", "The connection closed before the body was complete.")
    return message.get("body", b""), not message.get("more_body")


async def unpacked(chunks: AsyncGenerator[bytes], limit: int, *, is_gzip: bool = False) -> AsyncGenerator[bytes]:
    """Gzip is also recognised without being declared, so that a .gz file can be sent as it is."""
    unpacker, received, size = None, 0, 0
    async for chunk in chunks:
        if not received and (is_gzip or chunk.startswith(_GZIP_MAGIC)):
            unpacker = _Gunzip()
        received += len(chunk)
        if received > limit:
            raise _too_large(limit)
        if not unpacker:
            yield chunk
            continue
        pieces = unpacker.feed(chunk)
        while (piece := await offload(64 * len(chunk), next, pieces, None)) is not None:
            if (size := size + len(piece)) > limit:
                raise _too_large(limit)
            yield piece
    if unpacker and not unpacker.is_complete:
        raise InputError("invalid_body", "The gzip data is cut short.")


class _Gunzip:
    def __init__(self) -> None:
        self._member = zlib.decompressobj(_GZIP_WINDOW)

    @property
    def is_complete(self) -> bool:
        return self._member.eof

    def feed(self, data: bytes) -> Iterator[bytes]:
        """Pieces of bounded size, however far the data expands. Files joined by `cat` are one file."""
        while data:
            if self._member.eof:
                self._member = zlib.decompressobj(_GZIP_WINDOW)
            try:
                yield self._member.decompress(data, _PIECE)
            except zlib.error as error:
                raise InputError("invalid_body", f"The body is not valid gzip ({error}).") from None
            data = self._member.unused_data if self._member.eof else self._member.unconsumed_tail


def _too_large(limit: int) -> InputError:
    return InputError("too_large", f"The body is larger than the limit of {limit:,} bytes, counted after unpacking.")
