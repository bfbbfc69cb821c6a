"""Search and slice a stream by offset, holding only a bounded part of it."""

import re
from collections.abc import Iterator
from typing import NamedTuple

# No pattern matches more than this, its lookahead included.
MAX_MATCH_BYTES = 256


class Match(NamedTuple):
    start: int
    end: int
    text: bytes


class Window:
    """The part of a stream from `start` on. A search forgets what lies more than `max_bytes` behind it."""

    def __init__(self, chunks: Iterator[bytes], max_bytes: int) -> None:
        self._chunks = chunks
        self._max_bytes = max_bytes
        self._held = bytearray()
        self.start = 0
        self.line = 1
        """The line that `start` is in."""

    @property
    def end(self) -> int:
        """How far the stream has been read. After a search in vain, that is its length."""
        return self.start + len(self._held)

    def read(self, start: int, end: int) -> bytes:
        """Return a span, or as much of it as the stream has."""
        while self.end < end and self._read_on():
            pass
        return bytes(self._held[start - self.start : end - self.start])

    def search(self, pattern: re.Pattern[bytes], start: int) -> Match | None:
        has_ended = False
        while True:
            match = pattern.search(self._held, start - self.start)
            if match and (has_ended or match.start() + MAX_MATCH_BYTES <= len(self._held)):
                return Match(self.start + match.start(), self.start + match.end(), bytes(match[0]))
            if has_ended:
                return None
            start = max(start, self.end - MAX_MATCH_BYTES)
            self.forget_before(start - self._max_bytes - MAX_MATCH_BYTES)
            has_ended = not self._read_on()

    def forget_before(self, offset: int) -> None:
        while self.start < offset and (self._held or self._read_on()):
            size = min(offset - self.start, len(self._held))
            self.line += self._held.count(b"\n", 0, size)
            del self._held[:size]
            self.start += size

    def _read_on(self) -> bool:
        chunk = next(self._chunks, None)
        self._held += chunk or b""
        return chunk is not None
