"""Store a reviewer's decisions beside the collection record, which does not mention them.

They belong to an *owner*: a hash of the collection's name and creation time. So a rebuild keeps them, and a new
collection of the same name has none. They lie in the catalog's cluster slot, so no failover can bring a deleted
collection back without them.
"""

import hashlib
import re
from collections.abc import AsyncIterator, Iterable
from typing import NamedTuple

import orjson

from neardup_app.errors import Problem
from neardup_app.store import keys
from neardup_app.store.collection import Collection
from neardup_app.store.keys import DecisionKeys
from neardup_app.store.redis import scripts
from neardup_app.store.redis.connection import Redis
from neardup_app.store.redis.scanning import scan_hash

MAX_NAMED_DOCUMENTS = 100_000
"""How many documents all the decisions of a collection may name, counting repeats. A job holds them all in memory."""

_PAGE_BYTES = 1 << 20
_ID_BYTES = 12
_ID = re.compile(r"[0-9a-f]{24}")


class Stamp(NamedTuple):
    """What a document's content was when it was decided on. `service/decisions/stamps.py` makes and compares them."""

    content_hash: str | None
    digest: int
    length: int


class Decision(NamedTuple):
    id: str
    groups: list[list[str]]
    decided_at: float
    """In seconds since 1970."""
    stamps: list[Stamp]
    """One for each of `document_ids`."""
    fields: list[str]
    """The metadata fields that the collection compared, and that therefore count as content."""
    digest_settings: str
    """A hash of the settings on which the digests depend."""

    @property
    def document_ids(self) -> list[str]:
        return [document_id for group in self.groups for document_id in group]

    def encode(self) -> bytes:
        fields = self._asdict() | {"stamps": list(map(tuple, self.stamps))}
        del fields["id"]
        return orjson.dumps(fields)

    @classmethod
    def decode(cls, decision_id: str, stored: bytes) -> "Decision":
        found = orjson.loads(stored)
        stamps = list(map(Stamp._make, found["stamps"]))
        return cls(decision_id, found["groups"], found["decided_at"], stamps, found["fields"], found["digest_settings"])


class Decisions:
    """The decisions of one collection. Every write is safe to repeat."""

    def __init__(self, collection: Collection) -> None:
        self._redis = collection.redis
        self._name = collection.name
        self.owner = owner_of(collection.name, collection.created_at)
        self._keys = DecisionKeys.of(self.owner)

    async def store(self, decision: Decision) -> None:
        """Store a decision as the latest, in place of any on the same documents."""
        arguments = (self.owner, self._name, decision.id, decision.encode(), len(decision.stamps), MAX_NAMED_DOCUMENTS)
        if not await self._redis.run(scripts.STORE_DECISION, [*self._keys, keys.DECIDED], arguments):
            raise Problem(
                "too_large",
                f"The decisions of a collection may name {MAX_NAMED_DOCUMENTS:,} documents in all, and this one would"
                " go beyond that. Delete decisions that are no longer needed.",
            )
        await self._redis.replicate(keys.CATALOG_BARRIER)

    async def page(self, after: int, limit: int) -> tuple[list[Decision], int]:
        """Return some decisions, the oldest first, and the `after` of the next page or 0. The first page has 0."""
        following, *items = await self._redis.run(scripts.READ_DECISIONS, self._keys, (after, limit, _PAGE_BYTES))
        pairs = zip(items[0::2], items[1::2], strict=True)
        return [Decision.decode(decision_id.decode(), stored) for decision_id, stored in pairs], following

    async def delete(self, decision_id: str) -> bool:
        """Delete a decision. Return False if there is none."""
        if not _ID.fullmatch(decision_id):  # the hash has other fields too
            return False
        stored = await self._redis.call("HGET", self._keys.decisions, decision_id)
        if stored:
            documents = len(Decision.decode(decision_id, stored).stamps)
            await self._redis.run(scripts.DELETE_DECISION, self._keys, (decision_id, documents))
        await self._redis.replicate(keys.CATALOG_BARRIER)  # also for the retry of a deletion that was not confirmed
        return bool(stored)


def id_of(document_ids: Iterable[str]) -> str:
    """Return the id of any decision on these documents, however it groups them."""
    return hashlib.blake2b(orjson.dumps(sorted(document_ids)), digest_size=_ID_BYTES).hexdigest()


def owner_of(name: str, created_at: float) -> str:
    return hashlib.blake2b(f"{name} {created_at:.6f}".encode(), digest_size=_ID_BYTES).hexdigest()


async def owners(redis: Redis) -> AsyncIterator[tuple[str, str]]:
    """Yield each owner that has stored a decision, with its collection's name."""
    async for items in scan_hash(redis, keys.DECIDED):
        for owner, name in items.items():
            yield owner.decode(), name.decode()


async def drop(redis: Redis, owner: str) -> None:
    await redis.run(scripts.DROP_DECISIONS, [*DecisionKeys.of(owner), keys.DECIDED], (owner,))
