"""Merge the shards' logs into their pages: the writers as they go, and the janitor once they have stopped.

Each step is one commit, so a crash can only leave a log longer than it should be. The next writer catches up.
"""

import asyncio
import contextlib
import time

from neardup_app import metrics
from neardup_app.errors import Problem
from neardup_app.store.collection import Collection
from neardup_app.store.index import log_pacing
from neardup_app.store.index.mirrors import Mirrors
from neardup_app.store.shard import Shard
from neardup_app.store.state import StaleCollection
from neardup_app.store.transactions.transaction import Transaction, transact
from neardup_app.threads import gather_all

QUIET_SECONDS = 30
"""A log that has gained nothing for this long is merged to its end, which frees its mirrors in all workers."""


async def merge_what_is_due(collection: Collection, shards: list[Shard]) -> None:
    """Take the steps that some shards are behind by now. What later commits owe is left to their writers."""

    async def step_if_due(transaction: Transaction) -> None:
        if log_pacing.steps_due(transaction.state):
            await _step(transaction)

    steps_left = {shard: log_pacing.steps_due(shard.state) for shard in shards if shard.state.has_log_entries}
    while due_shards := [shard for shard, count in steps_left.items() if count > 0]:
        async with collection.write_lock:  # for one step at a time, so that small writes can come between
            await gather_all(transact(shard, step_if_due, lock_at_once=True) for shard in due_shards)
        for shard in due_shards:
            steps_left[shard] = min(steps_left[shard] - 1, log_pacing.steps_due(shard.state))


async def drain_quiet_logs(mirrors: Mirrors[Shard]) -> None:
    """Merge the logs that this process has seen and that nobody adds to, and let go of the mirrors of empty ones."""
    for shard in mirrors.shards:
        try:
            with contextlib.suppress(Problem):  # it stays listed, for the next time
                await _drain_while_quiet(mirrors, shard)
        except StaleCollection:
            mirrors.forget(shard)


async def _drain_while_quiet(mirrors: Mirrors[Shard], shard: Shard) -> None:
    while (state := await shard.refresh()).has_log_entries:
        if mirrors.quiet_seconds(shard, state) < QUIET_SECONDS:
            return
        began = time.monotonic()
        await transact(shard, _step, lock_at_once=True)
        await asyncio.sleep(time.monotonic() - began)  # requests keep at least half of the time
    mirrors.forget(shard)


async def _step(transaction: Transaction) -> None:
    if transaction.state.has_log_entries:
        await transaction.merge_step()
        metrics.merge_steps.inc()
