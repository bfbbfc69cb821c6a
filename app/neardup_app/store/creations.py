"""Keep a note of each new collection on a cluster until all replicas have it, and repair it from that after a failover.

A collection is used at once, even while a replica is down. A failover may then lose its record or a whole shard, and
keep the documents that other primaries took. Notes are copied all round the cluster, so that they outlive either.
"""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable
from functools import cache
from typing import Any, NamedTuple

import orjson

from neardup_app.errors import Problem
from neardup_app.store import keys
from neardup_app.store.collection_record import CollectionRecord
from neardup_app.store.compatibility import decode_record
from neardup_app.store.keys import ShardKeys
from neardup_app.store.redis.connection import Redis
from neardup_app.store.redis.scanning import scan_hash
from neardup_app.store.topology import Topology
from neardup_app.threads import gather_all

_COPIES = 8


class Creation(NamedTuple):
    name: str
    record: CollectionRecord
    terms: list[str | None]
    """For the record and then each shard, the term of the primary that took it, or None once its replicas have it."""

    @classmethod
    def on(cls, topology: Topology, name: str, record: CollectionRecord) -> "Creation":
        return cls(name, record, [topology.primary_of(barrier).term for barrier in _barriers(record)])


async def confirm(redis: Redis, topology: Topology, creations: list[Creation]) -> None:
    """Strike from some notes what has reached all replicas, and forget the notes that have nothing left."""
    barrier_by_term = {
        term: barrier
        for creation in creations
        for term, barrier in zip(creation.terms, _barriers(creation.record), strict=True)
        if term == topology.primary_of(barrier).term
    }
    answers = await gather_all(topology.is_confirmed([barrier]) for barrier in barrier_by_term.values())
    confirmed_terms = {term for term, is_confirmed in zip(barrier_by_term, answers, strict=True) if is_confirmed}
    for creation in creations:
        terms = [None if term in confirmed_terms else term for term in creation.terms]
        if not any(terms):
            await forget(redis, creation.record.current.id)
        elif terms != creation.terms:
            await note(redis, creation._replace(terms=terms))


async def note(redis: Redis, creation: Creation) -> None:
    stored = orjson.dumps({"name": creation.name, "record": creation.record.encode().decode(), "terms": creation.terms})
    await _on_reachable_copies(lambda copy: redis.call("HSET", copy, creation.record.current.id, stored))


async def forget(redis: Redis, generation_id: str) -> None:
    await _on_reachable_copies(lambda copy: redis.call("HDEL", copy, generation_id))


async def read_all(redis: Redis) -> list[Creation]:
    """Return the notes that any copy holds, but for those with a record that this release cannot read."""
    stored_notes: set[bytes] = set()
    for copy in _copies():
        async for items in scan_hash(redis, copy):
            stored_notes.update(items.values())
    creations: dict[str, Creation] = {}
    for stored in stored_notes:
        await asyncio.sleep(0)  # there are many while a replica stays down
        with contextlib.suppress(Problem, ValueError, KeyError, TypeError):
            fields = orjson.loads(stored)
            record = decode_record(fields["name"], fields["record"].encode())
            terms = fields["terms"]
            if other := creations.get(record.current.id):  # a copy may be behind, and what is confirmed stays so
                terms = [other_term and term for other_term, term in zip(other.terms, terms, strict=True)]
            creations[record.current.id] = Creation(fields["name"], record, terms)
    return list(creations.values())


def _barriers(record: CollectionRecord) -> list[bytes]:
    return [keys.CATALOG_BARRIER, *(ShardKeys.of(tag).barrier for tag in record.current.tags)]


async def _on_reachable_copies(send: Callable[[bytes], Awaitable[Any]]) -> None:
    async def send_if_reachable(copy: bytes) -> None:
        with contextlib.suppress(Problem):  # the node that is away is the one that the other copies are for
            await send(copy)

    await gather_all(send_if_reachable(copy) for copy in _copies())


@cache
def _copies() -> list[bytes]:
    """Name the hashes, from a generation's id to its note, that lie evenly over the cluster's slots."""
    return [f"neardup:{{{tag}}}:creations".encode() for tag in keys.spread_tags("catalog", _COPIES)]
