"""Work out the commands of each kind of commit, and the state that follows from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from neardup.kernels.arrays import U64
from neardup_app.errors import Problem
from neardup_app.store.anchor_lists import AnchorLists, anchor_entries, anchor_fields, read_anchor_lists
from neardup_app.store.index import log_pacing
from neardup_app.store.index.entries import CROWDED
from neardup_app.store.index.log import Directory
from neardup_app.store.index.pages import NO_ENTRIES, Entries
from neardup_app.store.records import StoredRecord
from neardup_app.store.redis.edits import Edits
from neardup_app.store.shard import Shard
from neardup_app.store.state import ShardState
from neardup_app.store.transactions import log_edits
from neardup_app.store.transactions.commit import WriteConflict
from neardup_app.store.transactions.shard_edits import edit_documents, edit_pages
from neardup_app.threads import Workload, run_stage


@dataclass
class Change:
    """A commit that is ready to be sent. The caller gives `state` its new version."""

    edits: Edits
    state: ShardState
    band_keys: U64 = field(default_factory=lambda: NO_ENTRIES.keys)
    """The digests and band keys of the documents that it adds, one document after another."""
    is_logged: bool = False
    crowded_sizes: dict[int, int] = field(default_factory=dict)
    """By index key, the size in overflow of each crowded bucket that they join, unless they go to the log."""


async def write_documents(
    shard: Shard, state: ShardState, added: Sequence[StoredRecord], removed: Sequence[StoredRecord]
) -> Change:
    """Give `added` their document numbers, and return the change that stores them and deletes `removed`."""
    if state.next_number + len(added) >= CROWDED:
        raise Problem("shard_exhausted", "A shard has used its four billion document numbers. Run a rebuild job.")
    if shard.layout.has_fingerprints:
        # A document's passage fingerprints are in its body, and must leave the index with it.
        still_stored = await shard.with_bodies(removed)
        if len(still_stored) < len(removed):
            raise WriteConflict

    edits = Edits()

    def edit_documents_and_list_entries() -> tuple[Entries, Entries]:
        edit_documents(edits, shard, state, added, removed)
        return shard.layout.entries(added), shard.layout.entries(removed)

    body_bytes = sum([len(record.body) for record in added])
    workload = Workload(text_bytes=body_bytes, documents=len(added) + len(removed))
    added_entries, removed_entries = await run_stage(workload, edit_documents_and_list_entries)

    encoded_log = state.log
    if removed and state.format == 2:
        removed_entries = removed_entries.joined_with(await _remove_anchor_lists(edits, shard, removed))
        encoded_log = (await log_edits.mark_removed(edits, shard, Directory.decode(encoded_log), removed)).encode()

    is_logged = log_pacing.goes_to_log(state, len(added_entries.keys)) and await may_use_format_2(shard, state)
    if is_logged:
        log = Directory.decode(encoded_log)
        log = await run_stage(workload, log_edits.add_segment, edits, shard, log, added, added_entries)
        encoded_log = log.encode()
    edited = await edit_pages(edits, shard, state, NO_ENTRIES if is_logged else added_entries, removed_entries)

    after = state._replace(
        next_number=state.next_number + len(added),
        documents=state.documents + len(added) - len(removed),
        entries=edited.entries,
        pages=edited.pages,
        sealed=False,  # the transaction has found that the seal, if any, is of a rebuild that was given up
        log=encoded_log,
    )
    band_keys = added_entries.keys[: len(added) * shard.keys_per_document]  # `RecordLayout.entries` lists them first
    return Change(edits, after, band_keys, is_logged, edited.crowded_sizes)


async def merge_partitions(shard: Shard, state: ShardState) -> Change:
    """Return the change that moves the next partitions of the log into the pages."""
    edits = Edits()
    count = log_pacing.partitions_in_a_step(state)
    log, entries = await log_edits.take_partitions(edits, shard, Directory.decode(state.log), count)
    edited = await edit_pages(edits, shard, state, entries, NO_ENTRIES)
    return Change(edits, state._replace(entries=edited.entries, pages=edited.pages, log=log.encode()))


async def add_anchors(shard: Shard, state: ShardState, lists: AnchorLists) -> Change:
    """Return the change that indexes stored documents, which have no anchors yet, under some. It needs format 2."""
    edits = Edits()
    edits.set_fields(shard.keys.pages, anchor_fields(list(lists)), list(lists.values()))
    edited = await edit_pages(edits, shard, state, anchor_entries(lists), NO_ENTRIES)
    encoded_log = state.log or Directory().encode()
    return Change(edits, state._replace(entries=edited.entries, pages=edited.pages, log=encoded_log))


async def may_use_format_2(shard: Shard, state: ShardState) -> bool:
    return state.format == 2 or await shard.announce_format_2()


async def _remove_anchor_lists(edits: Edits, shard: Shard, removed: Sequence[StoredRecord]) -> Entries:
    """Delete the documents' lists of anchors, and return the entries that must leave the index with them."""
    lists = await read_anchor_lists(shard, [record.number for record in removed])
    if not lists:
        return NO_ENTRIES
    edits.add("HDEL", shard.keys.pages, anchor_fields(list(lists)))
    return anchor_entries(lists)
