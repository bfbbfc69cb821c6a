"""The commands of one commit, in the form that `commit.lua` takes."""

from collections.abc import Sequence
from itertools import compress

from app.store.keys import ShardKeys
from app.store.wire import Argument

MAX_ARGUMENTS = 4000
"""Even, to keep pairs together, and well below the 8,000 values at which Lua's `unpack` fails."""


class Edits:
    def __init__(self, shard: ShardKeys) -> None:
        self.keys = [shard.pages, shard.history]
        self.arguments: list[Argument] = []

    def add(self, command: str, key: bytes, arguments: Sequence[Argument]) -> None:
        """A command with no arguments is left out; one with too many is split."""
        for start in range(0, len(arguments), MAX_ARGUMENTS):
            if key not in self.keys:
                self.keys.append(key)
            part = arguments[start : start + MAX_ARGUMENTS]
            self.arguments += (command, self.keys.index(key) + 1, len(part))
            self.arguments += part

    def set_fields(self, key: bytes, fields: list[bytes], values: list[bytes]) -> None:
        """A field with an empty value is deleted."""
        if not all(values):
            self.add("HDEL", key, [field for field, value in zip(fields, values, strict=True) if not value])
            fields, values = list(compress(fields, values)), list(filter(None, values))
        pairs = fields * 2
        pairs[0::2], pairs[1::2] = fields, values
        self.add("HSET", key, pairs)
