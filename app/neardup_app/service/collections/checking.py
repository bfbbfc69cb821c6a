"""`neardup check`: audit whole collections."""

from dataclasses import dataclass, field

from neardup_app.errors import Problem
from neardup_app.service.context import Context
from neardup_app.store.audit import ChangedMeanwhile, audit_shard
from neardup_app.store.collection import Collection
from neardup_app.store.shard import Shard

_TRIES = 3


@dataclass
class Verdict:
    name: str
    documents: int = 0
    faults: list[str] = field(default_factory=list)
    busy_shards: int = 0
    """Shards that were written to during every try, and so could not be judged."""


async def check(context: Context, name: str) -> Verdict:
    async def audit(collection: Collection) -> Verdict:
        verdict = Verdict(name)
        for index, shard in enumerate(collection.shards):
            faults = await _audit(collection, shard)
            verdict.faults += [f"Shard {index}: {fault}" for fault in faults or ()]
            verdict.busy_shards += faults is None
            verdict.documents += shard.state.documents
        return verdict

    try:
        return await context.catalog.using(name, audit)
    except Problem as problem:
        if problem.code in ("shard_missing", "unsupported_format"):
            return Verdict(name, faults=[problem.detail])
        raise


async def _audit(collection: Collection, shard: Shard) -> list[str] | None:
    for _ in range(_TRIES):
        try:
            return await audit_shard(collection, shard)
        except ChangedMeanwhile:
            continue
    return None
