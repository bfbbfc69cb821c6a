"""Audit whole collections, for `neardup check`."""

import asyncio
from dataclasses import dataclass, field

from neardup_app.errors import Problem
from neardup_app.service.context import Context
from neardup_app.store.audit import ChangedMeanwhile, audit_shard
from neardup_app.store.collection import Collection
from neardup_app.store.shard import Shard
from neardup_app.store.state import ShardState

REST_SECONDS = 1.0
"""A shard that has had no commit for this long counts as being at rest."""

_TRIES = 3


@dataclass
class Verdict:
    name: str
    documents: int = 0
    faults: list[str] = field(default_factory=list)
    busy_shards: int = 0
    """How many shards were written to during every try, and so could not be judged."""


async def check(context: Context, name: str) -> Verdict:
    async def audit(collection: Collection) -> Verdict:
        verdict = Verdict(name)
        for index, shard in enumerate(collection.shards):
            faults = await _audit_between_writes(collection, shard)
            if faults is None:
                verdict.busy_shards += 1
            else:
                verdict.faults += [f"Shard {index}: {fault}" for fault in faults]
            verdict.documents += shard.state.documents
        return verdict

    try:
        return await context.catalog.using(name, audit)
    except Problem as problem:
        if problem.code in ("shard_missing", "unsupported_format"):
            return Verdict(name, faults=[problem.detail])
        raise


async def _audit_between_writes(collection: Collection, shard: Shard) -> list[str] | None:
    """Return a shard's faults, or None if a write disturbed every try.

    Merging and anchoring come to an end by themselves, so they are waited out and use up no try.
    """
    tries_left = _TRIES
    while tries_left:
        before = await shard.refresh()
        try:
            return await audit_shard(collection, shard)
        except ChangedMeanwhile:
            if not await _comes_to_rest_with_same_documents(shard, before):
                tries_left -= 1
    return None


async def _comes_to_rest_with_same_documents(shard: Shard, before: ShardState) -> bool:
    version = before.version
    while (state := await shard.refresh()).version != version:
        if (state.next_number, state.documents) != (before.next_number, before.documents):
            return False
        version = state.version
        await asyncio.sleep(REST_SECONDS)
    return True
