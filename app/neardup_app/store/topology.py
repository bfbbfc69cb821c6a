"""Learn which primary of a cluster holds a Redis key, and confirm that no failover can undo what it has written.

Each primary of a cluster loses its own last writes in a failover, so a step on one node may outlive the step on another
that it relied on. A single primary loses the end of one history, which is no worse than a crash: nothing is sent to it.
"""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from redis.crc import key_slot

from neardup_app.errors import Problem
from neardup_app.store import keys
from neardup_app.store.redis import scripts
from neardup_app.store.redis.connection import Redis
from neardup_app.threads import gather_all

WAIT_SECONDS = 1.0
"""How long one confirmation waits for replicas, unless half of Redis's timeout is less."""

_MAY_LIST_NODES = scripts.load("may_list_nodes", "no-writes")

log = logging.getLogger(__name__)


@dataclass
class Primary:
    term: str
    """The node's id and its configuration epoch. A failover changes it, even if the node later gets its slots back."""
    address: str
    slots: list[range]
    replicas: list[str] = field(default_factory=list)
    """The addresses of all its replicas. One that is down may come back just in time to be promoted, so it counts."""
    has_failed_replica: bool = False


class Topology:
    """A cluster's primaries at one moment. Read it before the writes that are to be confirmed."""

    def __init__(self, redis: Redis, primaries: list[Primary]) -> None:
        self._redis = redis
        self._primaries = primaries
        self.is_cluster = bool(primaries)
        self.terms = frozenset(primary.term for primary in primaries)

    @classmethod
    async def read(cls, redis: Redis) -> "Topology":
        if not await redis.is_cluster():
            return cls(redis, [])
        # The script also makes the client follow a failover, which a command that is sent to one node does not.
        if await redis.run(_MAY_LIST_NODES, [keys.COLLECTIONS]):
            nodes = await redis.call_in_sequence(keys.COLLECTIONS, [("CLUSTER", "NODES")])
            return cls(redis, _parse_primaries(nodes.decode()))
        _warn_once("A failover to a replica that had been down can lose whole collections. Grant +cluster|nodes.")
        slot_map = await redis.call_in_sequence(keys.COLLECTIONS, [("CLUSTER", "SLOTS")])
        return cls(redis, _primaries_in_slot_map(slot_map))

    def primary_of(self, redis_key: bytes) -> Primary:
        slot = key_slot(redis_key)
        for primary in self._primaries:
            if any(slot in slots for slots in primary.slots):
                return primary
        raise Problem("redis_unavailable", f"No node of the cluster serves slot {slot}. Try again shortly.")

    async def confirm(self, barriers: Iterable[bytes]) -> None:
        """Make sure that every replica has all that the primaries of some barrier keys wrote since this was read.

        Raise `not_replicated` if a replica is behind, or if a failover may already have lost some of it.
        """
        if not self.is_cluster:
            return
        barriers = list(barriers)
        latest = await Topology.read(self._redis)
        one_for_each_primary = {latest.primary_of(barrier).term: barrier for barrier in barriers}
        await gather_all(latest._wait_for_replicas(barrier) for barrier in one_for_each_primary.values())
        await self.require_same_primaries(barriers)

    async def is_confirmed(self, barriers: Iterable[bytes]) -> bool:
        """Like `confirm`, for a caller that can do without."""
        try:
            await self.confirm(barriers)
        except Problem as problem:
            if problem.code == "redis_refused":
                _warn_once(f"The memory of deleted and rebuilt collections is not freed. {problem.detail}")
            return False
        return True

    async def require_same_primaries(self, redis_keys: Iterable[bytes]) -> None:
        """Raise `not_replicated` if the primary of any of some Redis keys has changed since this was read."""
        if not self.is_cluster:
            return
        latest = await Topology.read(self._redis)
        for redis_key in redis_keys:
            primary = self.primary_of(redis_key)
            if latest.primary_of(redis_key).term != primary.term:
                detail = f"The Redis primary {primary.address} was replaced meanwhile, or slots were moved. Try again."
                raise Problem("not_replicated", detail)

    async def _wait_for_replicas(self, barrier: bytes) -> None:
        primary = self.primary_of(barrier)
        if not primary.replicas:
            return
        if not primary.has_failed_replica:
            wait_ms = max(1, int(1000 * min(WAIT_SECONDS, self._redis.timeout / 2)))
            # WAIT covers only its own connection's writes, so it follows a small one.
            commands = [("EVAL", scripts.BARRIER.source, 1, barrier), ("WAIT", len(primary.replicas), wait_ms)]
            if int(await self._redis.call_in_sequence(barrier, commands)) >= len(primary.replicas):
                return
        raise Problem(
            "not_replicated",
            f"A replica of the Redis primary {primary.address} is down or behind (it has "
            f"{', '.join(primary.replicas)}), so a failover could lose data. Bring the replica back, or remove it "
            "with CLUSTER FORGET, and try again.",
        )


def _parse_primaries(cluster_nodes: str) -> list[Primary]:
    """Read the reply to CLUSTER NODES, which unlike CLUSTER SLOTS also lists the replicas that are down."""
    rows = [line.split() for line in cluster_nodes.splitlines() if line]
    primaries = {}
    for node_id, address, _flags, _primary_id, _ping, _pong, epoch, _link, *slots in rows:
        ranges = [_parse_slots(text) for text in slots if not text.startswith("[")]  # brackets mark a migration
        if ranges:
            primaries[node_id] = Primary(f"{node_id}.{epoch}", address.partition("@")[0], ranges)
    for _node_id, address, flags, primary_id, *_ in rows:
        if primary := primaries.get(primary_id):
            primary.replicas.append(address.partition("@")[0])
            primary.has_failed_replica |= "fail" in flags.split(",")
    return list(primaries.values())


def _primaries_in_slot_map(slot_map: list[Any]) -> list[Primary]:
    """Read the reply to CLUSTER SLOTS, which every client of a cluster may send. It leaves out failed replicas."""
    primaries: dict[bytes, Primary] = {}
    for first_slot, last_slot, *nodes in slot_map:
        address, *replicas = (f"{(host or b'').decode()}:{port}" for host, port, *_ in nodes)
        node_id = nodes[0][2]
        primary = primaries.setdefault(node_id, Primary(node_id.decode(), address, [], replicas))
        primary.slots.append(range(first_slot, last_slot + 1))
    return list(primaries.values())


@cache
def _warn_once(message: str) -> None:
    log.warning(message)


def _parse_slots(text: str) -> range:
    first, _, last = text.partition("-")
    return range(int(first), int(last or first) + 1)
