"""Store the list of the anchor keys under which a document is indexed, so that they can leave the index with it.

The list is a field of the shard's `pages` hash. Only a document that has anchors has one. `neardup/lsh/anchors.py`
says what anchors are for.
"""

from collections.abc import Sequence

import numpy as np

from neardup.kernels.arrays import bounds_of
from neardup_app.store.index.pages import Entries
from neardup_app.store.records import KEY_BYTES, number_fields, unpack_keys
from neardup_app.store.shard import Shard

AnchorLists = dict[int, bytes]
"""Packed anchor keys, by document number."""


def anchor_fields(numbers: Sequence[int]) -> list[bytes]:
    return [b"A" + field for field in number_fields(numbers)]


async def read_anchor_lists(shard: Shard, numbers: Sequence[int]) -> AnchorLists:
    """Return the lists of those documents that have one."""
    _, stored_lists = await shard.read_fields(anchor_fields(numbers))
    return {number: stored for number, stored in zip(numbers, stored_lists, strict=True) if stored}


def anchor_entries(lists: AnchorLists) -> Entries:
    packed = list(lists.values())
    sizes = np.diff(bounds_of(packed)) // KEY_BYTES
    return Entries(unpack_keys(b"".join(packed)), np.repeat(np.array(list(lists), np.int64), sizes))
