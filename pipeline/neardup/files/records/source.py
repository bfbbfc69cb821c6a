"""Present a file in any encoding as a stream of UTF-8, so that the readers know one encoding only."""

import codecs
import io
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import BinaryIO, Self

from neardup.files.chunk_stream import ChunkStream
from neardup.files.encoding import code_pages
from neardup.files.encoding.decoding import undecodable

CHUNK_BYTES = 1 << 18


@dataclass(frozen=True, slots=True)
class Source:
    """A seekable file and its encoding.

    `codec` is None while nothing speaks against UTF-8. `mark` is the byte-order mark, which the stream omits. All
    streams share the file's position, so only the newest may be read.
    """

    file: BinaryIO
    mark: bytes = b""
    codec: str | None = None

    def chunks(self, errors: str = "strict") -> Iterator[bytes]:
        """Return the stream in chunks, from its start. A file in UTF-8 is passed on unchecked."""
        if self.codec is None or self.codec == "utf-8":
            return self._stored_chunks()
        texts = codecs.iterdecode(self._stored_chunks(), self.codec, errors)
        return (text.encode(errors="replace") for text in texts)

    def open(self, *, carriage_returns_end_lines: bool = False) -> BinaryIO:
        """Return the stream as a file, from its start. Closing it leaves the real file open."""
        chunks = self.chunks()
        if carriage_returns_end_lines:
            chunks = (chunk.replace(b"\r", b"\n") for chunk in chunks)
        return io.BufferedReader(ChunkStream(chunks), CHUNK_BYTES)

    def head(self) -> bytes:
        """Return the first chunk of the stream. Bytes that do not fit the codec raise no error here."""
        return next(self.chunks(errors="replace"), b"")

    def verified(self) -> Self:
        """Return this source with a codec that decodes all of it, or raise InputError.

        This takes a pass over the file. If no codec is known and the file is not UTF-8, a code page is guessed.
        """
        codec = self.codec or "utf-8"
        line = self._first_undecodable_line(codec)
        if line is None:
            return self
        if self.codec is None:
            sample = self._code_page_sample()
            if not code_pages.is_damaged_utf8(sample):
                return replace(self, codec=code_pages.guess_code_page(sample)).verified()
        raise undecodable(codec, line)

    def verified_unless_utf8(self) -> Self:
        """Verify only a source that is known to be in another encoding, and so never guess a code page.

        JSON is UTF-8 unless something says otherwise, and its parser checks that record by record.
        """
        if self.codec in (None, "utf-8"):
            return self
        return self.verified()

    def _stored_chunks(self) -> Iterator[bytes]:
        self.file.seek(len(self.mark))
        while chunk := self.file.read(CHUNK_BYTES):
            yield chunk

    def _first_undecodable_line(self, codec: str) -> int | None:
        decoder = codecs.getincrementaldecoder(codec)()
        line = 1
        try:
            for chunk in self._stored_chunks():
                line += decoder.decode(chunk).count("\n")
            decoder.decode(b"", final=True)
        except UnicodeDecodeError as error:
            text_before = error.object[: error.start].decode(codec, "replace")
            return line + text_before.count("\n")
        return None

    def _code_page_sample(self) -> bytes:
        sample = b""
        for chunk in self._stored_chunks():
            # Reading on to the end of the line keeps a character of several bytes whole.
            whole_lines = chunk + self.file.readline(CHUNK_BYTES)
            sample += code_pages.take_sample(whole_lines)
            if len(sample) >= code_pages.SAMPLE_BYTES:
                break
        return sample
