"""Count the values in JSON before parsing it. Three bytes of JSON can become an object of a hundred."""

from typing import NamedTuple

import numpy as np

from neardup.errors import InputError
from neardup.kernels.arrays import U8
from neardup.kernels.jit import inline, kernel
from neardup_app.config import Config
from neardup_app.memory import budget
from neardup_app.threads import need_memory

UNCHECKED_BYTES = 32 * 1024
"""JSON no longer than this cannot hold enough values to matter."""
_LEAST_VALUE_LIMIT = 250_000
_VALUES_PER_QUERY = 64
_LONGEST_SIGNATURE = 8192
_LEAST_BYTES_PER_TOKEN = 3

# What a value takes while it is parsed, and what stays of that.
_PARSING_BYTES_PER_ITEM = 104
_KEPT_BYTES_PER_ITEM = 64
_BYTES_PER_OTHER_VALUE = 256

_QUOTE, _BACKSLASH, _COMMA, _OPEN_ARRAY, _CLOSE_ARRAY, _OPEN_OBJECT, _CLOSE_OBJECT = b'"\\,[]{}'
_TOKENS, _SIGNATURE, _HASHVALUES, _METADATA, _FILTER = (
    np.frombuffer(name, np.uint8) for name in (b"tokens", b"signature", b"hashvalues", b"metadata", b"filter")
)


class JsonSize(NamedTuple):
    """How many values some JSON holds, counted by the commas and brackets outside its strings."""

    items: int
    """The tokens and the values of signatures, of which a request may rightly have millions."""
    most_items: int
    """Those of the longest such array."""
    other_values: int


def admit_json(data: bytes, config: Config, *, may_hold_content: bool = True) -> int:
    """Refuse JSON with too many values, or reserve the memory in which the current stage will parse it.

    Returns roughly what the parsed values will keep, beyond the size of the JSON.
    """
    size = measure_json(data, may_hold_content)
    most = max_other_values(config)
    if size.other_values > most:
        detail = f"The JSON has {size.other_values:,} values besides tokens and signatures, and the limit is {most:,}."
        raise InputError("too_large", f"{detail} See --max-batch-queries, --max-delete-ids and --max-metadata-bytes.")
    least_bytes = _LEAST_BYTES_PER_TOKEN * size.most_items
    if least_bytes > config.max_document_bytes:
        detail = f"The document has at least {least_bytes:,} bytes, and the limit is {config.max_document_bytes:,}"
        raise InputError("too_large", f"{detail} (--max-document-bytes).")

    other_bytes = _BYTES_PER_OTHER_VALUE * size.other_values
    value_bytes = _PARSING_BYTES_PER_ITEM * size.items + other_bytes
    budget.check(value_bytes + len(data))
    # A string is unescaped into a buffer, and then takes up to four bytes for each character.
    need_memory(value_bytes + 6 * len(data))
    return _KEPT_BYTES_PER_ITEM * size.items + other_bytes


def admit_long_list(data: bytes) -> int:
    """Do as `admit_json` does, for a list that has an entry for each record of a file. Only memory limits it."""
    if len(data) <= UNCHECKED_BYTES:
        return 0
    values = measure_json(data, may_hold_content=False).other_values
    budget.check(_BYTES_PER_OTHER_VALUE * values + len(data))
    need_memory(_BYTES_PER_OTHER_VALUE * values + 6 * len(data))
    return _PARSING_BYTES_PER_ITEM * values


def max_other_values(config: Config) -> int:
    """Return a limit that leaves room for whatever the limits on queries, ids and metadata allow."""
    return max(
        _LEAST_VALUE_LIMIT,
        _VALUES_PER_QUERY * config.max_batch_queries,
        2 * config.max_delete_ids,
        config.max_metadata_bytes,
    )


def measure_json(data: bytes, may_hold_content: bool = True) -> JsonSize:
    """Count the values of JSON in UTF-8, which need not be valid.

    >>> measure_json(b'{"tokens": ["a,b", "c", 1], "metadata": {"tokens": [1, 2]}}')
    JsonSize(items=2, most_items=2, other_values=6)
    """
    return JsonSize(*_count_values(np.frombuffer(data, np.uint8), may_hold_content))


@kernel
def _count_values(data: U8, may_hold_content: bool) -> tuple[int, int, int]:
    items = most_items = other_values = 0
    name_start = name_end = 0  # the latest string, which before a bracket is the name of its field
    depth = 0
    # Inside metadata or a filter no field is content. This is the depth outside the one that is open.
    plain_from = len(data) if may_hold_content else -1
    room = array_items = 0  # how many items the open array may have, and has
    position = 0
    while position < len(data):
        byte = data[position]
        position += 1
        if byte == _QUOTE:
            name_start = position
            while position < len(data) and data[position] != _QUOTE:
                position += 2 if data[position] == _BACKSLASH else 1
            name_end = position
            position += 1
        elif byte == _COMMA:
            if array_items < room:
                array_items += 1
                items += 1
                most_items = max(most_items, array_items)
            else:
                other_values += 1
        elif byte in (_OPEN_ARRAY, _OPEN_OBJECT):
            other_values += 1
            room = array_items = 0
            if depth <= plain_from:
                name = data[name_start:name_end]
                if _equals(name, _METADATA) or _equals(name, _FILTER):
                    plain_from = depth
                elif byte == _OPEN_ARRAY and _equals(name, _TOKENS):
                    room = len(data)
                elif byte == _OPEN_ARRAY and (_equals(name, _SIGNATURE) or _equals(name, _HASHVALUES)):
                    room = _LONGEST_SIGNATURE
            name_end = name_start
            depth += 1
        elif byte in (_CLOSE_ARRAY, _CLOSE_OBJECT):
            room = 0
            depth = max(0, depth - 1)
            if depth == plain_from:
                plain_from = len(data)
    return items, most_items, other_values


@inline
def _equals(left: U8, right: U8) -> bool:
    if len(left) != len(right):
        return False
    differences = 0
    for index in range(len(left)):
        differences += left[index] != right[index]
    return differences == 0
