"""A file in any encoding as a stream of UTF-8, so that the readers know one encoding only."""

import codecs
import io
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, BinaryIO, Self

from neardup.files.extract import code_pages
from neardup.files.extract.decoding import undecodable

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

CHUNK_BYTES = 1 << 18


@dataclass(frozen=True, slots=True)
class Source:
    """`codec` is None while nothing speaks against UTF-8. `mark` is the byte-order mark, which the stream omits."""

    file: BinaryIO
    mark: bytes = b""
    codec: str | None = None

    def chunks(self, errors: str = "strict") -> Iterator[bytes]:
        if self.codec in (None, "utf-8"):
            return self._stored_chunks()
        return (text.encode(errors="replace") for text in codecs.iterdecode(self._stored_chunks(), self.codec, errors))

    def open(self, *, returns_end_lines: bool = False) -> BinaryIO:
        """The stream from its start. Closing it leaves the file open."""
        chunks = self.chunks()
        if returns_end_lines:
            chunks = (chunk.replace(b"\r", b"\n") for chunk in chunks)
        return io.BufferedReader(_Chunks(chunks), CHUNK_BYTES)

    def head(self) -> bytes:
        return next(self.chunks("replace"), b"")

    def verified(self) -> Self:
        """This source with a codec that decodes all of it, which takes a pass over the file, or an InputError."""
        codec = self.codec or "utf-8"
        line = self._undecodable_line(codec)
        if line is None:
            return self
        if self.codec is None and not code_pages.is_damaged_utf8(sample := self._sample()):
            return replace(self, codec=code_pages.code_page(sample)).verified()
        raise undecodable(codec, line)

    def _stored_chunks(self) -> Iterator[bytes]:
        self.file.seek(len(self.mark))
        while chunk := self.file.read(CHUNK_BYTES):
            yield chunk

    def _undecodable_line(self, codec: str) -> int | None:
        decoder = codecs.getincrementaldecoder(codec)()
        line = 1
        try:
            for chunk in self._stored_chunks():
                line += decoder.decode(chunk).count("\n")
            decoder.decode(b"", True)
        except UnicodeDecodeError as error:
            return line + error.object[: error.start].decode(codec, "replace").count("\n")
        return None

    def _sample(self) -> bytes:
        sample = b""
        for chunk in self._stored_chunks():
            # Reading on to the end of the line keeps a character of several bytes whole.
            sample += code_pages.telling_parts(chunk + self.file.readline(CHUNK_BYTES))
            if len(sample) >= code_pages.SAMPLE_BYTES:
                break
        return sample


class _Chunks(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        target = memoryview(buffer)
        rest = self._rest or memoryview(next(self._chunks, b""))
        size = min(len(target), len(rest))
        target[:size], self._rest = rest[:size], rest[size:]
        return size
