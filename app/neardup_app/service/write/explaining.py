"""Explain the matches of documents that have been written.

It comes after the commit, so that it keeps no other writer waiting. By then nothing may fail: what cannot be given is
left out, with a warning.
"""

from collections.abc import Sequence
from typing import NamedTuple

from neardup.files.warning import FileWarning
from neardup_app.errors import REFUSALS
from neardup_app.service.search.explaining import Matched, explain
from neardup_app.service.write.submission import Outcome
from neardup_app.store.collection import Collection
from neardup_app.store.records import StoredRecord, workload_of
from neardup_app.store.state import StaleCollection
from neardup_app.threads import run_stage


class Unexplained(NamedTuple):
    """The outcomes of one commit that have matches, and the record of each."""

    collection: Collection
    outcomes: list[Outcome]
    records: list[StoredRecord]


async def explain_outcomes(unexplained: Unexplained, include: Sequence[str], max_bytes: int) -> None:
    collection, outcomes, records = unexplained
    matches = [list(outcome.matches) for outcome in outcomes]
    cause = "their documents were replaced meanwhile"
    reply_bytes = 0
    try:
        contents = await run_stage(workload_of(records), collection.contents, records)
        matched = [Matched(content, own, include) for content, own in zip(contents, matches, strict=True)]
        async for part in explain(collection, matched):
            reply_bytes += part.reply_bytes
            if reply_bytes > max_bytes:
                cause = f"they would pass the limit of {max_bytes:,} bytes for the documents written at once"
                break
            for row, place, match in part.matches:
                matches[row][place] = match
    except StaleCollection:
        cause = "the collection was rebuilt or deleted meanwhile"
    except REFUSALS as refusal:
        cause = f"of the error {refusal.code}"

    detail = f"Some matches lack their `text`, `differences` or `fields`, because {cause}. A query can give them."
    for outcome, own in zip(outcomes, matches, strict=True):
        outcome.matches = own
        if any(match.explanation is None for match in own):
            outcome.warning = FileWarning("matches_unexplained", detail)
