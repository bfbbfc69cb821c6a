"""Name the Redis keys of the catalog, the shards, the decisions and the jobs.

No user's text is part of a Redis key: names and document ids are hash fields or values.
"""

from binascii import crc_hqx
from typing import NamedTuple

COLLECTIONS = b"neardup:{catalog}:collections"
"""A hash from each collection's name to its collection record."""
GENERATIONS = b"neardup:{catalog}:generations"
"""A hash with an item for every generation that has shards, whether or not a collection record names it."""
EXPIRING = b"neardup:{catalog}:expiring"
"""A hash from each generation that has held a document with an expiry to its collection's name.

Only release 1 reads it, and sweeps the collections that it lists.
"""
EXPIRY_SCHEDULE = b"neardup:{catalog}:due"
"""A sorted set of collections' names, scored by when each must next be swept for expired documents."""
DECIDED = b"neardup:{catalog}:decided"
"""A hash from each owner of decisions to its collection's name, whether or not that collection still exists."""
CATALOG_BARRIER = b"neardup:{catalog}:barrier"
"""What `Redis.replicate` writes to on the catalog's primary."""

_CLUSTER_SLOTS = 16384
_SLOT_TOLERANCE = 32
"""How far beyond its ideal slot a shard may lie. A smaller tolerance makes the search for a tag longer."""


class ShardKeys(NamedTuple):
    """The Redis keys of one shard, all in one cluster slot. Each field's name is also the end of its Redis key."""

    pages: bytes
    """A hash of the index (pages, overflow, log and anchors), and the shard's state, lock and fencing token."""
    history: bytes
    """A list of the latest versions, by which a repeated commit and a lost one are recognised."""
    documents: bytes
    """A hash from document number to stored record."""
    bodies: bytes
    """A hash from document number to a body that is too long for its stored record."""
    blocks: bytes
    """A sorted set that counts the documents in each block of document numbers."""
    expiry: bytes
    """A sorted set of document numbers, scored by when they expire."""
    crowds: bytes
    """A sorted set of the index keys of crowded buckets, scored by size."""
    changes: bytes
    """A list of the document ids that were written or deleted while a rebuild watches."""
    barrier: bytes
    """What `Redis.replicate` writes to on the shard's primary."""

    # The collection's statistics, which exist on its first shard only.
    counts: bytes
    activity: bytes
    offered: bytes

    @classmethod
    def of(cls, tag: str) -> "ShardKeys":
        return cls._make(_tagged_key(tag, name) for name in cls._fields)


class DecisionKeys(NamedTuple):
    """The Redis keys of one collection's decisions, in the catalog's slot and in the order that the scripts take."""

    decisions: bytes
    """A hash from each decision's id to its JSON, with the counters `sequence` and `documents`."""
    order: bytes
    """A sorted set of the ids, scored by the `sequence` at which each was last stored."""

    @classmethod
    def of(cls, owner: str) -> "DecisionKeys":
        return cls._make(_tagged_key("catalog", f"{name}.{owner}") for name in cls._fields)


class JobKeys(NamedTuple):
    """The Redis keys of one job, in the order in which the job scripts take them."""

    job: bytes
    """A hash of the job's fields."""
    result: bytes
    """A list of the compressed pieces of its result."""

    @classmethod
    def of(cls, job_id: str) -> "JobKeys":
        return cls._make(_tagged_key(f"job.{job_id}", name) for name in cls._fields)


def spread_tags(generation_id: str, shard_count: int) -> list[str]:
    """Return a hash tag for each shard, with evenly spaced slots, so that a cluster's nodes get equal shares."""
    first_slot = _slot_of(generation_id)
    tags = []
    for shard in range(shard_count):
        ideal_slot = first_slot + shard * _CLUSTER_SLOTS // shard_count
        tags.append(_tag_near(ideal_slot, prefix=f"{generation_id}.{shard}"))
    return tags


def _tag_near(ideal_slot: int, prefix: str) -> str:
    """Try one suffix after another until a tag falls in `ideal_slot` or shortly after it."""
    suffix = 0
    while True:
        tag = f"{prefix}.{suffix}"
        distance = (_slot_of(tag) - ideal_slot) % _CLUSTER_SLOTS
        if distance < _SLOT_TOLERANCE:
            return tag
        suffix += 1


def _slot_of(tag: str) -> int:
    """Compute the slot that Redis Cluster gives to a hash tag."""
    return crc_hqx(tag.encode(), 0) % _CLUSTER_SLOTS


def _tagged_key(tag: str, name: str) -> bytes:
    return f"neardup:{{{tag}}}:{name}".encode()
