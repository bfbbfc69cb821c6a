"""Turn the engine's findings into the result of `deduplicate`, while the work folder is still there."""

from typing import Any

import numpy as np

from neardup.batch import describing
from neardup.batch.findings import Findings
from neardup.batch.rows import Place
from neardup.deduplication.containers import Container
from neardup.deduplication.results import Contained, Deduplicated, Duplicate, Group, Keeper, Link, Unreadable
from neardup.documents import blank_document_error
from neardup.errors import InputError
from neardup.explain.differences import Differences, OnlyIn


def result_of(findings: Findings, records: Container) -> Deduplicated:
    """Raise `InputError` if none of the records could be read."""
    references = findings.references
    unreadable = [
        Unreadable(**_identity(fault.document, references), code=fault.code, detail=fault.detail)
        for fault in findings.faults()
    ]
    _require_something_read(findings.documents, [each for each in unreadable if not each.is_reference])

    groups = []
    for place, members in findings.groups():
        first = next(members)
        keeper = Keeper(**_identity(place, references), text=first.keeper_text)
        duplicates = [_duplicate(first, references), *(_duplicate(each, references) for each in members)]
        groups.append(Group(keeper=keeper, duplicates=duplicates))

    is_dropped = findings.is_dropped[references:]
    return Deduplicated(
        kept=records.filter(~is_dropped),
        groups=groups,
        kept_indexes=np.flatnonzero(~is_dropped).tolist(),
        dropped_indexes=np.flatnonzero(is_dropped).tolist(),
        unreadable=unreadable,
        advice=findings.advice(),
        threshold=findings.request.threshold,
    )


def _require_something_read(count: int, unreadable: list[Unreadable]) -> None:
    """That there are no duplicates would be a wrong answer then, unless the texts are merely blank."""
    if len(unreadable) == count:
        blank = blank_document_error().detail
        for each in unreadable:
            if each.detail != blank:
                raise InputError(each.code, f"Nothing in `records` could be read. At {each.index}: {each.detail}")


def _identity(place: Place, references: int) -> dict[str, Any]:
    is_reference = place.position < references
    index = place.position if is_reference else place.position - references
    return {"index": index, "id": place.id, "is_reference": is_reference}


def _duplicate(found: describing.Duplicate, references: int) -> Duplicate:
    link = contained = differences = None
    if found.link and found.link_similarity is not None:
        link = Link(**_identity(found.link, references), similarity=found.link_similarity)
    if found.contained:
        contained = Contained(container=found.contained.container, start=found.contained.start, end=found.contained.end)
    if lists := found.explanation.get("differences"):
        differences = Differences(OnlyIn(**lists["only_in_a"]), OnlyIn(**lists["only_in_b"]), lists["truncated"])
    return Duplicate(
        index=found.document.position - references,
        id=found.document.id,
        similarity=found.similarity,
        link=link,
        fields=found.explanation.get("fields"),
        contained=contained,
        text=found.explanation.get("text"),
        differences=differences,
    )
