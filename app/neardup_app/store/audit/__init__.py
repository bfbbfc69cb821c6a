"""Verify that a shard's documents, index and counts agree, in memory that does not grow with the shard."""

from neardup_app.store.audit.documents import DocumentAudit
from neardup_app.store.audit.findings import EntryChecksum, Faults
from neardup_app.store.audit.index import IndexAudit
from neardup_app.store.audit.log import LogAudit
from neardup_app.store.collection import Collection
from neardup_app.store.shard import Shard


class ChangedMeanwhile(Exception):
    """The shard was written to during the audit, so that no verdict can be given."""


async def audit_shard(collection: Collection, shard: Shard) -> list[str]:
    """Read a whole shard, and return one sentence for each fault."""
    state = await shard.refresh()
    faults = Faults()
    indexed = EntryChecksum()
    log = LogAudit(shard, state, faults, indexed)
    log_field_count = await log.run()
    if log.is_readable:  # otherwise no id can be looked up
        documents = DocumentAudit(collection, shard, state, faults)
        claimed = await documents.run()
        await IndexAudit(shard, state, faults, indexed).run(log_field_count + documents.anchor_list_count)
        if indexed.count != claimed.count or indexed.hash_sum != claimed.hash_sum:
            faults.add(f"The index does not hold the documents' keys ({indexed.count - claimed.count:+} entries).")
    if await shard.has_changed_since(state.version):
        raise ChangedMeanwhile
    return faults.sentences
