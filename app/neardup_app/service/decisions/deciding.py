"""Store, list and take back decisions."""

import re
import time
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Any

from neardup.documents import Limits, parse_id
from neardup.errors import InputError
from neardup_app.errors import Problem
from neardup_app.service.collections.documents import no_such_document
from neardup_app.service.context import Context
from neardup_app.service.decisions.stamps import Stamped, digest_settings, stamp_documents
from neardup_app.store.collection import Collection
from neardup_app.store.decisions import Decision, Decisions, id_of

MAX_DOCUMENTS = 1000
"""How many documents one decision may name."""

_CURSOR = re.compile(r"(?P<owner>[0-9a-f]{24})\.(?P<after>[0-9]{1,15})")


async def decide(context: Context, name: str, given_groups: Sequence[Sequence[object]]) -> dict[str, Any]:
    """Store a decision on the documents as they are now."""
    groups = _parse_groups(given_groups, context.limits)
    ids = [document_id for group in groups for document_id in group]

    async def store(collection: Collection) -> Decision:
        fields = list(collection.settings.fields)
        documents = await stamp_documents(collection, ids, fields)
        for document_id in ids:
            if document_id not in documents:
                raise no_such_document(document_id.encode())
        _require_one_scope_each(groups, documents)
        stamps = [documents[document_id].stamp for document_id in ids]
        decision = Decision(id_of(ids), groups, time.time(), stamps, fields, digest_settings(collection))
        await Decisions(collection).store(decision)
        return decision

    await context.catalog.open(name)  # or the decision might go to a cached collection that has been deleted
    return _describe(await context.catalog.using(name, store))


async def page(context: Context, name: str, cursor: str | None, limit: int) -> dict[str, Any]:
    """List up to `limit` decisions, the oldest first. A page of large ones ends early."""
    decisions = Decisions(await context.catalog.open(name))
    found, following = await decisions.page(_parse_cursor(decisions, cursor), limit)
    next_cursor = f"{decisions.owner}.{following}" if following else None
    return {"decisions": list(map(_describe, found)), "next_cursor": next_cursor}


async def take_back(context: Context, name: str, decision_id: str) -> None:
    if not await Decisions(await context.catalog.open(name)).delete(decision_id):
        raise Problem("decision_not_found", f"There is no decision with the id {decision_id[:200]!r}.")


def _parse_groups(given_groups: Sequence[Sequence[object]], limits: Limits) -> list[list[str]]:
    count = sum(map(len, given_groups))
    if count > MAX_DOCUMENTS:
        raise InputError("too_large", f"The decision names {count:,} documents, and the limit is {MAX_DOCUMENTS:,}.")
    if count < 2:
        detail = "A decision names at least two documents: [[A, B]] if they are duplicates, or [[A], [B]] if not."
        raise InputError("invalid_request", detail)
    if not all(given_groups):
        raise InputError("invalid_request", "`groups` has an empty list. Leave it out.")
    groups = [[parse_id(each, limits).decode() for each in group] for group in given_groups]
    ((commonest_id, times),) = Counter(each for group in groups for each in group).most_common(1)
    if times > 1:
        raise InputError("invalid_request", f"`groups` names the document {commonest_id[:200]!r} more than once.")
    return groups


def _require_one_scope_each(groups: list[list[str]], documents: dict[str, Stamped]) -> None:
    for keeper, *duplicates in groups:
        for duplicate in duplicates:
            if documents[duplicate].scope != documents[keeper].scope:
                detail = f"{keeper[:200]!r} and {duplicate[:200]!r} are in different scopes, so they are no duplicates."
                raise InputError("invalid_request", detail)


def _parse_cursor(decisions: Decisions, cursor: str | None) -> int:
    if not cursor:
        return 0
    parts = _CURSOR.fullmatch(cursor)
    if not parts:
        raise InputError("invalid_request", "The cursor is not one that `next_cursor` gave.")
    if parts["owner"] != decisions.owner:
        raise InputError("collection_changed", "The cursor is of another collection, or a deleted one. Start again.")
    return int(parts["after"])


def _describe(decision: Decision) -> dict[str, Any]:
    decided_at = datetime.fromtimestamp(decision.decided_at, UTC)
    return {"id": decision.id, "groups": decision.groups, "decided_at": decided_at}
