"""Give the batch engine the decisions that bind a `clusters` or `pairs` job.

They are read after the engine has read the collection's keys, and a document is recognised by its number. One that is
written at any time after that has another number, so the engine leaves it out, and cannot take it for undecided.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

import numpy as np
from pydantic import Field

from neardup.clusters.decisions import Decided
from neardup_app.service.decisions.stamps import Stamped, digest_settings, is_same_content, stamp_documents
from neardup_app.service.jobs.engine_run import EngineRun
from neardup_app.store.collection import Collection
from neardup_app.store.decisions import Decision, Decisions

UsesDecisions = Annotated[bool, Field(description="With false, the collection's decisions do not bind the job.")]

_DECISIONS_AT_ONCE = 500
_NUMBER_BITS = 32


class Binding:
    def __init__(self, collection: Collection, *, uses_decisions: bool) -> None:
        self._collection = collection
        self._uses_decisions = uses_decisions
        self._digest_settings = digest_settings(collection)
        self.applied = 0
        """How many decisions bind the job, once `bind` has run."""

    def bind(self, run: EngineRun) -> None:
        """Put the decisions into the request of a run that has read its documents. It is for the job's thread."""
        if not self._uses_decisions:
            return
        positions = None
        standing: dict[str, list[list[int]]] = {}
        scopes: dict[int, bytes] = {}
        for decision, documents in self._read(run):
            positions = positions or _Positions(run)
            standing.pop(decision.id, None)  # one that is replaced meanwhile comes a second time
            position_of = positions.of(self._unchanged(decision, documents))
            if lists := _what_is_left(decision, position_of):
                standing[decision.id] = lists
            if self._collection.settings.scope:
                scopes |= {position: documents[each].scope for each, position in position_of.items()}
        self.applied = len(standing)
        if standing:
            decided = Decided(list(reversed(standing.values())), scopes, run.progress.check_in)
            run.scheduler.request = replace(run.scheduler.request, decided=decided)

    def _read(self, run: EngineRun) -> Iterator[tuple[Decision, dict[str, Stamped]]]:
        """Yield each decision, the oldest first, with stamps that include those of its documents as they are now."""
        after = 0
        while True:
            page, after = run.thread.wait_for(Decisions(self._collection).page(after, _DECISIONS_AT_ONCE))
            ids_by_fields = defaultdict(set)
            for decision in page:
                ids_by_fields[tuple(decision.fields)].update(decision.document_ids)
            stamped = {
                fields: run.thread.wait_for(stamp_documents(self._collection, list(ids), fields))
                for fields, ids in ids_by_fields.items()
            }
            for decision in page:
                yield decision, stamped[tuple(decision.fields)]
            if not after:
                return
            run.progress.check_in()

    def _unchanged(self, decision: Decision, documents: dict[str, Stamped]) -> dict[str, Stamped]:
        has_same_digests = decision.digest_settings == self._digest_settings
        return {
            each: documents[each]
            for each, stamp in zip(decision.document_ids, decision.stamps, strict=True)
            if each in documents and is_same_content(stamp, documents[each].stamp, has_same_digests=has_same_digests)
        }


def _what_is_left(decision: Decision, position_of: dict[str, int]) -> list[list[int]]:
    """Strike out the documents that have no position. Return no list if the decision then says nothing.

    A keeper whose duplicates have gone is still the one that was chosen. Any other document needs a second one.
    """
    has_chosen_keeper = any(len(group) > 1 and group[0] in position_of for group in decision.groups)
    if len(position_of) < 2 and not has_chosen_keeper:
        return []
    lists = [[position_of[each] for each in group if each in position_of] for group in decision.groups]
    return [each for each in lists if each]


class _Positions:
    """Finds the positions of stored documents in a run."""

    def __init__(self, run: EngineRun) -> None:
        self._addresses = np.empty(run.engine.documents, np.int64)
        """Each document's shard above its number. They ascend, because a collection is read in that order."""
        for chunk in run.engine.chunks:
            table = chunk.table(run.scheduler.work)
            addresses = table["source"].astype(np.int64) << _NUMBER_BITS | table["line"]
            self._addresses[chunk.first_position :][: chunk.documents] = addresses
        assert (self._addresses[:-1] < self._addresses[1:]).all()

    def of(self, documents: dict[str, Stamped]) -> dict[str, int]:
        """Return the position of each of these documents that takes part in the run."""
        addresses = [each.shard << _NUMBER_BITS | each.number for each in documents.values()]
        positions = np.searchsorted(self._addresses, addresses).tolist()
        return {
            document_id: position
            for document_id, address, position in zip(documents, addresses, positions, strict=True)
            if position < len(self._addresses) and self._addresses[position] == address
        }
