"""Collect the commands of one commit."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

from neardup_app.store.redis.wire import Argument, Command

MAX_ARGUMENTS = 4000
"""The most in one command: even, to keep pairs together, and well below the 8,000 at which Lua's `unpack` fails."""


class _Edit(NamedTuple):
    command: str
    redis_key: bytes
    arguments: Sequence[Argument]


class Edits:
    """Write commands that are to be applied together and in order, by `commit.lua` or between MULTI and EXEC."""

    def __init__(self) -> None:
        self._edits: list[_Edit] = []

    @property
    def argument_count(self) -> int:
        return sum(len(edit.arguments) for edit in self._edits)

    def add(self, command: str, redis_key: bytes, arguments: Sequence[Argument]) -> None:
        """Append a command. One with no arguments is left out, and one with too many is split."""
        for start in range(0, len(arguments), MAX_ARGUMENTS):
            self._edits.append(_Edit(command, redis_key, arguments[start : start + MAX_ARGUMENTS]))

    def set_fields(self, hash_key: bytes, fields: list[bytes], values: list[bytes]) -> None:
        """Set fields of a hash, and delete those whose value is empty."""
        if not all(values):
            emptied = [field for field, value in zip(fields, values, strict=True) if not value]
            self.add("HDEL", hash_key, emptied)
            fields = list(compress(fields, values))
            values = list(compress(values, values))
        # A commit may set a hundred thousand fields, and slices interleave them without a loop in Python.
        fields_and_values = [b""] * (2 * len(fields))
        fields_and_values[0::2] = fields
        fields_and_values[1::2] = values
        self.add("HSET", hash_key, fields_and_values)

    def as_commands(self) -> list[Command]:
        return [(edit.command, edit.redis_key, *edit.arguments) for edit in self._edits]

    def as_script_input(self, first_keys: Sequence[bytes]) -> tuple[list[bytes], list[Argument]]:
        """Return the Redis keys, starting with `first_keys`, and the edits in the form that `commit.lua` takes."""
        redis_keys = list(first_keys)
        arguments: list[Argument] = []
        for edit in self._edits:
            if edit.redis_key not in redis_keys:
                redis_keys.append(edit.redis_key)
            key_position = redis_keys.index(edit.redis_key) + 1  # Lua counts from 1
            arguments += (edit.command, key_position, len(edit.arguments))
            arguments += edit.arguments
        return redis_keys, arguments
