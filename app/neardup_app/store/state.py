"""The few numbers that describe a shard at one commit."""

import os
import struct
from typing import NamedTuple

from neardup_app.store.index.pages import MIN_PAGES

FIELD = b"state"
NO_WATCHER = bytes(8)
_LAYOUT = struct.Struct("<8sQQQI8s?")


class StaleCollection(Exception):
    """The shard is no longer the collection's: it was deleted, or a rebuild has replaced it."""


class ShardState(NamedTuple):
    version: bytes
    """Random for each commit, so that it cannot recur after a failover has lost some."""
    next_number: int = 0
    documents: int = 0
    entries: int = 0
    pages: int = MIN_PAGES
    watcher: bytes = NO_WATCHER
    """The generation being rebuilt from this shard, for which writers note the ids they change."""
    sealed: bool = False
    """A rebuild may be switching, or have switched, to its generation. Only the collection's record can tell."""

    @classmethod
    def decode(cls, stored: bytes | None) -> "ShardState":
        if not stored:
            raise StaleCollection
        return cls._make(_LAYOUT.unpack(stored))

    def encode(self) -> bytes:
        return _LAYOUT.pack(*self)


def new_token() -> bytes:
    return os.urandom(8)
