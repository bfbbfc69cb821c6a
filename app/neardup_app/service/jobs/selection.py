"""Choose the documents that take part in a job: its field `where`, and a scan of the records that pass it."""

from collections.abc import AsyncGenerator
from typing import Annotated, NamedTuple

import orjson
from pydantic import AfterValidator

from neardup.metadata.where import Where, WhereError
from neardup_app.service.selecting import select
from neardup_app.service.where_field import WhereField
from neardup_app.store.collection import Collection
from neardup_app.store.records import StoredRecord, live_records
from neardup_app.store.shard import Shard, split_by_size


def _check_storable(where: Where | None) -> Where | None:
    """Refuse what a job's stored request would not give back exactly."""
    try:
        orjson.dumps(where.given if where else None)
    except TypeError:
        raise WhereError("invalid_where", "where: In a job, an integer has at most 64 bits.") from None
    return where


JobWhere = Annotated[WhereField, AfterValidator(_check_storable)]
"""Declare it as `where: JobWhere = None`. A faulty one is then refused when the job is submitted."""


class Selected(NamedTuple):
    """One step of a scan."""

    shard: Shard
    records: list[StoredRecord]
    """The live records that pass, which may be none."""
    examined: int
    """How many live records the step has tested. These add up to the collection's count, so they measure progress."""


async def scan_selected(collection: Collection, where: Where | None) -> AsyncGenerator[Selected]:
    """Go through a collection some records at a time, without reading their long bodies."""
    async for shard, records in collection.scan():
        live = live_records(records)
        yield Selected(shard, await select(live, where), len(live))


async def load_selected(collection: Collection, where: Where | None) -> AsyncGenerator[Selected]:
    """Do as `scan_selected` does, but with the bodies, and in steps that fit in memory."""
    async for shard, records, examined in scan_selected(collection, where):
        for part in split_by_size(records):
            yield Selected(shard, await shard.with_bodies(part), len(part))
        if examined > len(records):
            yield Selected(shard, [], examined - len(records))
