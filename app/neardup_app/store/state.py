"""Encode a shard's state: the few numbers that describe it at one commit."""

import os
import struct
from typing import NamedTuple

# Fields of the shard's `pages` hash. The Lua scripts spell the same names.
STATE_FIELDS = (b"state", b"state-2")
"""Where a shard of format 1 and one of format 2 keep their state.

To release 1 a shard without `state` is gone. It then reads the collection record again, and refuses its format.
"""
FENCING_TOKEN_FIELD = b"fence"
LOCK_EXPIRY_FIELD = b"lease"

INITIAL_PAGES = 256
"""The pages of an empty shard: one for each value of an index key's low byte, which entries do not store."""
NO_WATCHER = bytes(8)

_LAYOUT = struct.Struct("<8sQQQI8s?")
"""The fields of `ShardState` before `log`, in order. `read_few_candidates.lua` reads the page count at its offset."""


class StaleCollection(Exception):
    """The shard is no longer the collection's: it was deleted, or a rebuild has replaced it."""


class ShardState(NamedTuple):
    """A shard at one commit. The defaults describe an empty shard."""

    version: bytes
    """Random for each commit, so that it cannot recur after a failover has lost some commits."""
    next_number: int = 0
    """The document number that the next stored document gets. Numbers are never used again."""
    documents: int = 0
    """How many documents are stored, expired or not."""
    entries: int = 0
    """How many entries the pages hold. A crowded bucket counts as one."""
    pages: int = INITIAL_PAGES
    watcher: bytes = NO_WATCHER
    """The generation being rebuilt from this shard, for which writers list the document ids that they change."""
    sealed: bool = False
    """A rebuild may be switching, or have switched, to its generation. Only the collection record can tell."""
    log: bytes = b""
    """The log's directory (`index/log.py`). Format 2 has one even for an empty log, and format 1 has none."""

    @property
    def format(self) -> int:
        return 2 if self.log else 1

    @property
    def field(self) -> bytes:
        """The field that holds this state."""
        return STATE_FIELDS[self.format - 1]

    @property
    def removed_documents(self) -> int:
        """How many documents have ever been deleted or replaced."""
        return self.next_number - self.documents

    @property
    def has_log_entries(self) -> bool:
        return len(self.log) > 1  # the first byte is the cursor

    @classmethod
    def decode(cls, stored: bytes | None) -> "ShardState":
        """Unpack a stored state. Raise `StaleCollection` if there is none, because the shard is then gone."""
        if not stored:
            raise StaleCollection
        return cls._make((*_LAYOUT.unpack_from(stored), stored[_LAYOUT.size :]))

    def encode(self) -> bytes:
        return _LAYOUT.pack(*self[:-1]) + self.log


def new_token() -> bytes:
    """Return eight random bytes, for a version, a fencing token or another name that must not recur."""
    return os.urandom(8)
