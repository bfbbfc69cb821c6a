"""Read the body of a request within the limits, unpacking gzip: into memory, as a form, or into a temporary file."""

import asyncio
import contextlib
import tempfile
import zlib
from collections.abc import AsyncGenerator, Iterator
from typing import BinaryIO, cast

from starlette.datastructures import FormData
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import Request

from neardup.errors import InputError
from neardup_app.api.middleware import RequestState, state_of
from neardup_app.errors import Problem
from neardup_app.service.write.temporary import reporting_full_folder
from neardup_app.threads import Workload, in_thread, run_stage
from neardup_app.timeouts import Timeouts

_SPOOL_BUFFER_BYTES = 1 << 20
"""A spooled body stays in memory up to this size, and is written to disk in steps of this size."""
GZIP_MAGIC = b"\x1f\x8b\x08"
_GZIP_WINDOW_BITS = 16 + zlib.MAX_WBITS
_MAX_PIECE_BYTES = 1 << 20
_MAX_OPTION_BYTES = 1 << 20
_MAX_FIELDS = 16


async def read_body(request: Request) -> bytes:
    """Return the whole body, unpacked. It counts against the worker's memory for bodies."""
    state = state_of(request)
    limit = state.config.max_body_bytes
    is_gzip = _is_declared_gzip(state)
    _check_declared_length(state, limit)

    first_chunk, has_more = await _receive_chunk(request, state.body_timeouts)
    # Most bodies arrive as one plain chunk, and are spared the cost of the generators below.
    if not has_more and not is_gzip and len(first_chunk) <= limit and not first_chunk.startswith(GZIP_MAGIC):
        state.reserve_memory(len(first_chunk))
        return first_chunk

    pieces = []
    async for piece in unpack(_receive_chunks(request, first_chunk, has_more), limit, is_gzip=is_gzip):
        state.reserve_memory(len(piece))
        pieces.append(piece)
    if state.buffered_bytes < _MAX_PIECE_BYTES:
        return b"".join(pieces)
    return await in_thread(b"".join, pieces)


class _CountingParser(MultiPartParser):
    """Counts the plain fields of a form as one body, since they stay in memory while its files go to disk."""

    def __init__(self, request: Request, body: AsyncGenerator[bytes]) -> None:
        self._state = state_of(request)
        limit = self._state.config.max_body_bytes
        super().__init__(request.headers, body, max_files=2, max_fields=_MAX_FIELDS, max_part_size=limit)

    def on_part_data(self, data: bytes, start: int, end: int) -> None:
        if self._current_part.file is None:
            limit = self.max_part_size
            if self._state.buffered_bytes + end - start > limit:
                raise InputError(
                    "too_large", f"The form's plain fields have more than {limit:,} bytes (--max-body-bytes)."
                )
            self._state.reserve_memory(end - start)
        super().on_part_data(data, start, end)


async def read_form(request: Request, *, is_import: bool = False) -> FormData:
    """Parse a multipart body. Its files wait on disk, so the caller must close the form.

    The plain fields of an import are only options. Any other form ends up in memory, and so counts as a body does.
    """
    state = state_of(request)
    if is_import:
        max_field_bytes = min(state.config.max_body_bytes, _MAX_OPTION_BYTES)
        body = _stream_body(request, state.config.max_import_bytes)
    else:
        max_field_bytes = state.config.max_body_bytes
        body = _reserving(state, _stream_body(request, state.config.max_body_bytes))
    return await _parsed(
        MultiPartParser(request.headers, body, max_files=2, max_fields=_MAX_FIELDS, max_part_size=max_field_bytes)
    )


async def read_long_form(request: Request) -> FormData:
    """Do as `read_form` does, for a form with a file as long as an import's and plain fields as long as a body."""
    return await _parsed(_CountingParser(request, _stream_body(request, state_of(request).config.max_import_bytes)))


async def _parsed(parser: MultiPartParser) -> FormData:
    try:
        with reporting_full_folder():
            return await parser.parse()
    except InputError:
        raise
    except (MultiPartException, ValueError, LookupError) as error:
        raise InputError("invalid_body", f"The multipart body cannot be read: {str(error)[:200]}") from None


async def _reserving(state: RequestState, pieces: AsyncGenerator[bytes]) -> AsyncGenerator[bytes]:
    async for piece in pieces:
        state.reserve_memory(len(piece))
        yield piece


async def spool_body(request: Request) -> BinaryIO:
    """Store the whole body of an import in a temporary file.

    No result is sent before that, because most clients do not read until they have finished writing.
    """
    return await spool(_stream_body(request, state_of(request).config.max_import_bytes))


async def spool(pieces: AsyncGenerator[bytes]) -> BinaryIO:
    """Store `pieces` in a temporary file, which the caller must close."""
    file = cast(BinaryIO, tempfile.SpooledTemporaryFile(_SPOOL_BUFFER_BYTES))  # noqa: SIM115
    try:
        with reporting_full_folder():
            await _write_pieces(pieces, file)
            file.flush()
    except BaseException:
        with contextlib.suppress(OSError):  # closing tries again to write what found no room
            file.close()
        raise
    return file


async def _write_pieces(pieces: AsyncGenerator[bytes], file: BinaryIO) -> None:
    pending = []
    pending_bytes = 0
    async for piece in pieces:
        pending.append(piece)
        pending_bytes += len(piece)
        if pending_bytes > _SPOOL_BUFFER_BYTES:
            await in_thread(file.writelines, pending)
            pending = []
            pending_bytes = 0
    await run_stage(Workload(text_bytes=pending_bytes), file.writelines, pending)


def _stream_body(request: Request, limit: int) -> AsyncGenerator[bytes]:
    """Check the headers at once, and return the unpacked body as a stream."""
    state = state_of(request)
    is_gzip = _is_declared_gzip(state)
    _check_declared_length(state, limit)
    return unpack(_receive_chunks(request), limit, is_gzip=is_gzip)


def _is_declared_gzip(state: RequestState) -> bool:
    """Tell whether the Content-Encoding is gzip, and refuse any other compression."""
    encoding = state.header(b"content-encoding").lower()
    if encoding in ("", "identity"):
        return False
    if encoding in ("gzip", "x-gzip"):
        return True
    raise InputError("unsupported_encoding", f"The Content-Encoding {encoding[:40]!r} is not supported. Use gzip.")


def _check_declared_length(state: RequestState, limit: int) -> None:
    """Refuse a body whose Content-Length is over the limit, before any of it is read."""
    length = state.header(b"content-length")
    if length.isdecimal() and int(length) > limit:
        raise too_large(limit)


async def _receive_chunks(request: Request, first_chunk: bytes = b"", has_more: bool = True) -> AsyncGenerator[bytes]:
    """Yield the body's chunks, leaving out empty ones. A caller that has received the first passes it in."""
    if first_chunk:
        yield first_chunk
    timeouts = state_of(request).body_timeouts
    while has_more:
        chunk, has_more = await _receive_chunk(request, timeouts)
        if chunk:
            yield chunk


async def _receive_chunk(request: Request, timeouts: Timeouts) -> tuple[bytes, bool]:
    """Return the next chunk of the body, and whether more follow."""
    task = asyncio.current_task()
    assert task is not None
    has_timed_out = False

    def time_out() -> None:
        nonlocal has_timed_out
        has_timed_out = True
        task.cancel()

    timeouts.start(task, time_out)
    try:
        message = await request.receive()
    except asyncio.CancelledError:
        # `uncancel` withdraws the timeout's cancellation and counts the others, which must go on.
        if has_timed_out and task.uncancel() == 0:
            raise Problem("body_timeout", f"No more of the body came for {timeouts.seconds:g} s.") from None
        raise
    finally:
        timeouts.cancel(task)
    if message["type"] != "http.request":
        raise Problem("invalid_body", "The connection closed before the body was complete.")
    has_more = message.get("more_body", False)
    if not has_more:
        state_of(request).receive_after_body = request.receive
    return message.get("body", b""), has_more


async def unpack(chunks: AsyncGenerator[bytes], limit: int, *, is_gzip: bool = False) -> AsyncGenerator[bytes]:
    """Yield the data of `chunks`, unpacked if it is gzip. Refuse more than `limit` bytes, packed or unpacked.

    Gzip is also recognised without being declared, so that a .gz file can be sent as it is.
    """
    decoder = None
    received_bytes = 0
    unpacked_bytes = 0
    async for chunk in chunks:
        if received_bytes == 0 and (is_gzip or chunk.startswith(GZIP_MAGIC)):
            decoder = _GzipDecoder()
        received_bytes += len(chunk)
        if received_bytes > limit:
            raise too_large(limit)
        if decoder is None:
            yield chunk
            continue
        pieces = decoder.feed(chunk)
        while True:
            # What has come out so far counts too, so that a small chunk which expands a lot leaves the event loop.
            # A step makes one piece at most, and so is never long.
            workload = Workload(text_bytes=min(len(chunk) + unpacked_bytes, _MAX_PIECE_BYTES // 4))
            piece = await run_stage(workload, next, pieces, None)
            if piece is None:
                break
            unpacked_bytes += len(piece)
            if unpacked_bytes > limit:
                raise too_large(limit)
            yield piece
    if decoder is not None and not decoder.is_complete:
        raise InputError("invalid_body", "The gzip data is cut short.")


def too_large(limit: int) -> InputError:
    return InputError("too_large", f"The body is larger than the limit of {limit:,} bytes, counted after unpacking.")


class _GzipDecoder:
    """Unpacks gzip data as it arrives. Several members in a row, as `cat` joins them, are one file."""

    def __init__(self) -> None:
        self._member = zlib.decompressobj(_GZIP_WINDOW_BITS)

    @property
    def is_complete(self) -> bool:
        return self._member.eof

    def feed(self, data: bytes) -> Iterator[bytes]:
        """Yield what `data` unpacks to, in pieces of bounded size however far it expands."""
        while data:
            if self._member.eof:
                data = data.lstrip(b"\0")  # tar pads what it has compressed to a whole block
                if not data:
                    return
                self._member = zlib.decompressobj(_GZIP_WINDOW_BITS)
            try:
                yield self._member.decompress(data, _MAX_PIECE_BYTES)
            except zlib.error as error:
                raise InputError("invalid_body", f"The body is not valid gzip ({error}).") from None
            data = self._member.unused_data if self._member.eof else self._member.unconsumed_tail
