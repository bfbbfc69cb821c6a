"""What a writer does for the index after its commits, and before it replies."""

import logging
from collections.abc import Awaitable, Sequence

from neardup_app.errors import Problem
from neardup_app.service.context import Context
from neardup_app.service.write.large_buckets import anchor_new_members
from neardup_app.service.write.merging import merge_what_is_due
from neardup_app.store.collection import Collection
from neardup_app.store.shard import Shard
from neardup_app.store.state import StaleCollection
from neardup_app.store.transactions.changes import Change
from neardup_app.threads import gather_all

log = logging.getLogger(__name__)


async def keep_up(context: Context, collection: Collection, commits: Sequence[tuple[Shard, Change]]) -> None:
    """Add the anchors and take the merge steps that some commits call for.

    Their documents are stored already, so a refusal by Redis does not fail the write.
    """
    anchoring = [anchor_new_members(collection, shard, change, context.anchor_backlog) for shard, change in commits]
    logged_shards = [shard for shard, change in commits if change.is_logged]
    merging = [merge_what_is_due(collection, logged_shards)] if logged_shards else []
    await gather_all(_left_for_later_on_failure(chore) for chore in (*anchoring, *merging))


async def _left_for_later_on_failure(chore: Awaitable[None]) -> None:
    try:
        await chore
    except StaleCollection:
        pass
    except Problem as problem:
        log.debug("the upkeep of the index is left to a later write: %s", problem.detail)
