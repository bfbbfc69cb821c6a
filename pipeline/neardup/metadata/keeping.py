"""The settings `keep` and `method`, which say how groups are formed and which member of each stays."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from neardup.errors import InputError

Method = Literal["pivot", "components"]

KEEP_CHOICES = "first, last, longest, central, max:FIELD or min:FIELD"
KEEP_PATTERN = r"^(first|last|longest|central|(max|min):.+)$"
_PLAIN_RULES = ("first", "last", "longest", "central")


class Keep(NamedTuple):
    rule: str
    field: str | None = None

    @classmethod
    def parse(cls, given: str) -> "Keep":
        """Read a value of `keep`, or raise `InputError`.

        >>> Keep.parse("max:date")
        Keep(rule='max', field='date')
        """
        if given in _PLAIN_RULES:
            return cls(given)
        rule, _, field = str(given).partition(":")
        if rule not in ("max", "min") or not field:
            raise InputError("invalid_settings", f"`keep` is {KEEP_CHOICES}, not {str(given)[:60]!r}.")
        return cls(rule, field)


def order_by_value(sort_keys: Sequence[bytes], order: Sequence[int], *, descending: bool) -> list[int]:
    """Sort the rows of `order` by their keys. Ties stay as they are.

    A key's first byte is the kind of its value. In either direction numbers and dates come first, then text, and then
    the rows with an empty key.
    """
    by_value = sorted(order, key=sort_keys.__getitem__, reverse=descending)
    return sorted(by_value, key=lambda row: sort_keys[row][:1], reverse=True)
