"""The name of every key. No user's text is part of one: names and ids are hash fields or values."""

from binascii import crc_hqx
from itertools import count
from typing import NamedTuple

COLLECTIONS = b"neardup:{catalog}:collections"
GENERATIONS = b"neardup:{catalog}:generations"
EXPIRING = b"neardup:{catalog}:expiring"
CATALOG_BARRIER = b"neardup:{catalog}:barrier"
TASKS = "neardup:tasks"

_SLOTS = 16384
_SLOT_TOLERANCE = 32


class ShardKeys(NamedTuple):
    """All in one cluster slot. The last three exist on a collection's first shard only."""

    pages: bytes
    history: bytes
    documents: bytes
    bodies: bytes
    blocks: bytes
    expiry: bytes
    crowds: bytes
    changes: bytes
    barrier: bytes
    counts: bytes
    activity: bytes
    offered: bytes

    @classmethod
    def of(cls, tag: str) -> "ShardKeys":
        return cls(*(f"neardup:{{{tag}}}:{name}".encode() for name in cls._fields))


class JobKeys(NamedTuple):
    job: bytes
    result: bytes

    @classmethod
    def of(cls, job_id: str) -> "JobKeys":
        return cls(*(f"neardup:{{job.{job_id}}}:{name}".encode() for name in cls._fields))


def spread_tags(generation: str, shards: int) -> list[str]:
    """Hash tags whose slots lie evenly around the ring, so that a cluster's nodes get equal shares of the shards."""
    tags = []
    for shard in range(shards):
        target = _slot(generation) + shard * _SLOTS // shards
        options = (f"{generation}.{shard}.{nonce}" for nonce in count())
        tags.append(next(tag for tag in options if (_slot(tag) - target) % _SLOTS < _SLOT_TOLERANCE))
    return tags


def _slot(tag: str) -> int:
    return crc_hqx(tag.encode(), 0) % _SLOTS
