"""Take apart an HTTP response as a crawler recorded it."""

import re
import zlib
from typing import NamedTuple

from neardup.errors import InputError
from neardup.files.compression import compression_of, unpack_bytes
from neardup.files.records.formats.bundles.documents import field_name
from neardup.files.records.record import too_large

STATUS_LINE = re.compile(rb"HTTP/[\d.]+ +(\d{3})")
BLANK_LINE = re.compile(rb"\r?\n\r?\n")
HEADER = re.compile(rb"^([!-9;-~]+):(.*(?:\n[ \t].*)*)", re.MULTILINE)
CHUNK_START = re.compile(rb"(?:\r?\n)?([0-9a-fA-F]{1,16})[ \t]*(?:;[^\n]*)?\r?\n")


class Response(NamedTuple):
    status: str
    headers: dict[str, str]
    body: bytes


def header_values(head: bytes) -> dict[str, str]:
    """Return the headers of a response or a WARC record by their field names."""
    return {
        field_name(name.decode()): b" ".join(value.split()).decode(errors="replace")
        for name, value in HEADER.findall(head)
    }


def parse_response(block: bytes) -> Response | None:
    """Return the final response in a block, or None if the block is not HTTP."""
    start = 0
    while status := STATUS_LINE.match(block, start):
        blank_line = BLANK_LINE.search(block, start)
        end = blank_line.end() if blank_line else len(block)
        # A status such as "100 Continue" is followed by the real response.
        if not status[1].startswith(b"1"):
            return Response(status[1].decode(), header_values(block[start:end]), block[end:])
        start = end
    return None


def decoded_body(response: Response, max_bytes: int) -> bytes:
    """Undo the chunks and the compression of a body. Some crawlers have done so, but have left the headers."""
    body = response.body
    if "chunked" in response.headers.get("transfer_encoding", "").lower():
        body = _without_chunks(body)
    encoding = response.headers.get("content_encoding", "").lower()
    if compression_of(body):
        return unpack_bytes(body, max_bytes)
    if encoding == "deflate":
        return _inflated(body, max_bytes)
    if encoding == "br":
        return _without_brotli(body, max_bytes)
    return body


def _without_chunks(body: bytes) -> bytes:
    chunks: list[bytes] = []
    offset = 0
    while chunk := CHUNK_START.match(body, offset):
        size = int(chunk[1], 16)
        if size == 0:
            return b"".join(chunks)
        offset = min(chunk.end() + size, len(body))
        chunks.append(body[chunk.end() : offset])
    if body[offset:].strip() and chunks:
        raise InputError("damaged_file", "The chunks of the response do not have the lengths that they state.")
    return b"".join(chunks) if chunks else body


def _inflated(body: bytes, max_bytes: int) -> bytes:
    # Servers send it with and without zlib's header.
    for window_bits in (zlib.MAX_WBITS, -zlib.MAX_WBITS):
        decompressor = zlib.decompressobj(window_bits)
        try:
            content = decompressor.decompress(body, max_bytes + 1)
        except zlib.error:
            continue
        if len(content) > max_bytes:
            raise too_large(max_bytes)
        if decompressor.eof:
            return content
    return body


def _without_brotli(body: bytes, max_bytes: int) -> bytes:
    import brotli  # type: ignore[import-untyped]

    decompressor = brotli.Decompressor()
    try:
        content: bytes = decompressor.process(body, output_buffer_limit=max_bytes + 1)
    except brotli.error:
        return body
    if len(content) > max_bytes:
        raise too_large(max_bytes)
    return content if decompressor.is_finished() else body
