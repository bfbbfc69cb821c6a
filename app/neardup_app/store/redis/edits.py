"""The commands of one commit."""

from collections.abc import Sequence
from itertools import compress

from neardup_app.store.redis.wire import Argument

MAX_ARGUMENTS = 4000
"""Even, to keep pairs together, and well below the 8,000 values at which Lua's `unpack` fails."""


class Edits:
    def __init__(self) -> None:
        self.commands: list[tuple[str, bytes, Sequence[Argument]]] = []

    @property
    def size(self) -> int:
        return sum(len(arguments) for _, _, arguments in self.commands)

    def add(self, command: str, key: bytes, arguments: Sequence[Argument]) -> None:
        """A command with no arguments is left out; one with too many is split."""
        for start in range(0, len(arguments), MAX_ARGUMENTS):
            self.commands.append((command, key, arguments[start : start + MAX_ARGUMENTS]))

    def for_script(self, first_keys: Sequence[bytes]) -> tuple[list[bytes], list[Argument]]:
        """The keys and arguments that `commit.lua` takes."""
        keys = list(dict.fromkeys([*first_keys, *(key for _, key, _ in self.commands)]))
        flat: list[Argument] = []
        for command, key, arguments in self.commands:
            flat += (command, keys.index(key) + 1, len(arguments))
            flat += arguments
        return keys, flat

    def set_fields(self, key: bytes, fields: list[bytes], values: list[bytes]) -> None:
        """A field with an empty value is deleted."""
        if not all(values):
            self.add("HDEL", key, [field for field, value in zip(fields, values, strict=True) if not value])
            fields, values = list(compress(fields, values)), list(filter(None, values))
        pairs = fields * 2
        pairs[0::2], pairs[1::2] = fields, values
        self.add("HSET", key, pairs)
