"""Let small collections use the log, and move it on by hand."""

from neardup_app.service.write import writing
from neardup_app.store.index import log_pacing
from neardup_app.store.index.log import Directory
from neardup_app.store.transactions.transaction import Transaction, transact


def use_log_early(monkeypatch, *, writers_merge=True):
    """Make a write of five documents a large one. A round of the cursor then takes eight steps in a small index."""
    monkeypatch.setattr(log_pacing, "MIN_LOGGED_ENTRIES", 100)
    monkeypatch.setattr(log_pacing, "MIN_PAGES_FOR_LOG", 0)
    monkeypatch.setattr(log_pacing, "PAGES_IN_A_STEP", 32)
    monkeypatch.setattr(writing, "_LARGE_WRITE_DOCUMENTS", 5)
    if not writers_merge:
        monkeypatch.setattr(log_pacing, "steps_due", lambda state: 0)


async def shard_of(context, name="c"):
    return (await context.catalog.open(name)).shards[0]


async def segments(context, name="c"):
    shard = await shard_of(context, name)
    return Directory.decode((await shard.refresh()).log).segments


async def merge(context, steps, name="c"):
    """Take up to so many steps in each shard."""
    for shard in (await context.catalog.open(name)).shards:
        for _ in range(steps):
            if not (await shard.refresh()).has_log_entries:
                break
            await transact(shard, Transaction.merge_step)
