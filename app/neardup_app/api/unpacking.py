"""Unpack a gzipped stream of chunks, and hold any stream to a limit on its size."""

import zlib
from collections.abc import AsyncGenerator, Iterator

from neardup.errors import InputError
from neardup_app.threads import Workload, run_stage

GZIP_MAGIC = b"\x1f\x8b\x08"
_GZIP_WINDOW_BITS = 16 + zlib.MAX_WBITS
_MAX_PIECE_BYTES = 1 << 20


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
            piece = await run_stage(Workload(text_bytes=len(chunk) + unpacked_bytes), next, pieces, None)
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
                self._member = zlib.decompressobj(_GZIP_WINDOW_BITS)
            try:
                yield self._member.decompress(data, _MAX_PIECE_BYTES)
            except zlib.error as error:
                raise InputError("invalid_body", f"The body is not valid gzip ({error}).") from None
            data = self._member.unused_data if self._member.eof else self._member.unconsumed_tail
