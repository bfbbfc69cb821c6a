"""Write the lines of a `clusters` job some duplicates at a time, since one cluster may have millions."""

from collections.abc import Container, Iterator
from typing import Any

import orjson

from neardup.batch.describing import Duplicate
from neardup.batch.findings import Findings
from neardup_app.service.jobs.engine_run import EngineRun
from neardup_app.store.collection import Collection
from neardup_app.store.records import render_metadata

_DUPLICATES_AT_ONCE = 200
_CHARACTERS_AT_ONCE = 1 << 20

_MetadataById = dict[str | None, orjson.Fragment]


def write_clusters(run: EngineRun, findings: Findings, collection: Collection, *, with_metadata: bool) -> None:
    decided: Container[int] = findings.request.decided or ()
    keeper, ending, written = None, b"", 0
    for duplicates in _in_parts(findings):
        run.progress.progress("Writing", written / findings.duplicates)
        metadata = run.thread.wait_for(_read_metadata(collection, duplicates)) if with_metadata else None
        for duplicate in duplicates:
            if duplicate.keeper == keeper:
                run.write(b",")
            else:
                keeper = duplicate.keeper
                run.write(ending + b'{"keep":%b,"duplicates":[' % orjson.dumps(keeper.id))
                ending = _ending(_about_keeper(duplicate, decided, metadata))
            run.write(orjson.dumps(_about_duplicate(duplicate, decided, metadata)))
        written += len(duplicates)
    run.write(ending)


def _in_parts(findings: Findings) -> Iterator[list[Duplicate]]:
    """Yield all the duplicates in order, in lists whose texts fit in memory."""
    part: list[Duplicate] = []
    characters = 0
    for _, duplicates in findings.groups():
        for duplicate in duplicates:
            part.append(duplicate)
            characters += len(duplicate.keeper_text or "") + len(duplicate.explanation.get("text", ""))
            if len(part) == _DUPLICATES_AT_ONCE or characters > _CHARACTERS_AT_ONCE:
                yield part
                part, characters = [], 0
    if part:
        yield part


async def _read_metadata(collection: Collection, duplicates: list[Duplicate]) -> _MetadataById:
    """Read the metadata of some duplicates and their keepers, which the engine does not carry."""
    ids = {place.id.encode() for each in duplicates for place in (each.keeper, each.document) if place.id}
    found = await collection.find(list(ids))
    return {record.id.decode(): render_metadata(record.metadata) for record in found.values()}


def _about_duplicate(duplicate: Duplicate, decided: Container[int], metadata: _MetadataById | None) -> dict[str, Any]:
    fields: dict[str, Any] = {"id": duplicate.document.id, "similarity": duplicate.similarity}
    if duplicate.link:
        fields["link"] = {"id": duplicate.link.id, "similarity": duplicate.link_similarity}
    if duplicate.document.position in decided:
        fields["decided"] = True
    fields |= duplicate.explanation
    if metadata is not None:
        fields["metadata"] = metadata.get(duplicate.document.id)
    return fields


def _about_keeper(duplicate: Duplicate, decided: Container[int], metadata: _MetadataById | None) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    if duplicate.keeper.position in decided:
        fields["decided"] = True
    if duplicate.keeper_text is not None:
        fields["text"] = duplicate.keeper_text
    if metadata is not None:
        fields["metadata"] = metadata.get(duplicate.keeper.id)
    return fields


def _ending(fields: dict[str, Any]) -> bytes:
    """Close a line's list of duplicates, and add these fields after it."""
    return b"],%b\n" % orjson.dumps(fields).removeprefix(b"{") if fields else b"]}\n"
