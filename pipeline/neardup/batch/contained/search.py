"""Decide which texts are dropped because one lies inside another. This runs in the driver.

Every dropped document must name a reference or a kept document, and be verified against it. So the order is:

1. Inputs that hold a reference, or lie inside one, are dropped. They take no part in what follows.
2. The engine clusters the rest.
3. A keeper that lies inside one of its own duplicates gives way to that one.
4. A keeper that lies inside another keeper is dropped. By now an article's reprints do not make its phrases common.

In 3 and 4, a keeper goes only if all its duplicates also match the new one.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from neardup.batch.contained.candidates import Planner
from neardup.batch.contained.indexing import Identify
from neardup.batch.contained.shuffling import Files, Segment, pack, unpack
from neardup.batch.contained.verifying import Describe
from neardup.batch.findings import Containment
from neardup.batch.rows import Place
from neardup.batch.stages.compare import Compared
from neardup.batch.stages.read import WARNINGS_OF_A_KIND, Chunk
from neardup.batch.tasks import Context, Scheduler, Task
from neardup.batch.work.sections import WorkFile, read_arrays, write_arrays
from neardup.batch.work.sorted_runs import merge_runs
from neardup.kernels.arrays import U32, U64, Flags, Ints

BYTES_PER_DOCUMENT = 24
"""What the driver holds at most, with what the engine does."""
_KEPT = 2**32 - 1
_NO_CHOICE = np.uint64(2**64 - 1)

# Why the search dropped a document. Of matches with one score, an input names the one that comes first here.
_NOT_BY_SEARCH, _SIMILAR, _SIMILAR_AS_CONTAINER, _HOLDS_REFERENCE, _LIES_INSIDE = range(5)
_REASON_BITS = 3


@dataclass(frozen=True)
class ListKeepers(Task[WorkFile]):
    """Writes the position of each duplicate of a batch, and of its keeper."""

    stage = "Listing groups"

    in_order: WorkFile

    def run(self, context: Context, name: str) -> WorkFile:
        pairs = ((entry[1][0], entry[2][0]) for entry in merge_runs(context.work, [self.in_order]))
        return write_arrays(context.work, name, np.fromiter(pairs, np.dtype((np.uint32, 2))))


class Search:
    """Call `drop_by_references`, compare the documents that it leaves, and call `finish`."""

    def __init__(
        self, scheduler: Scheduler, chunks: list[Chunk], references: int, task_bytes: Callable[[int], int]
    ) -> None:
        self._scheduler = scheduler
        self._references = references
        documents = sum(chunk.documents for chunk in chunks)
        scheduler.runner.reserve(documents, BYTES_PER_DOCUMENT)
        self._plan = Planner(scheduler, chunks, references, task_bytes)
        self._keepers = np.full(documents, _KEPT, np.uint32)
        self._reasons = np.zeros(documents, np.uint8)
        self._is_common = np.zeros(documents, np.bool_)
        self._is_held_back = np.zeros(documents, np.bool_)
        self._short_references = 0
        self._first_short_references: list[Place] = []

    def drop_by_references(self) -> Flags:
        """Drop the inputs that hold a reference or lie inside one, and return a flag for each position."""
        plan = self._plan
        if plan.references and plan.inputs:
            is_sought = self._references_to_look_for()
            references = plan.index(plan.references, lambda segment: is_sought[segment.start : segment.stop])
            inputs = plan.index(plan.inputs, self._is_kept)
            pairs = plan.references_in_inputs(references, inputs) + plan.inputs_in(references, inputs, self._is_common)
            self._take_best_references(plan.verify(pairs, "inside or similar"))
        is_dropped: Flags = self._keepers != _KEPT
        return is_dropped

    def finish(self, compared: list[Compared]) -> Containment:
        """`compared` must have been asked for `in_order`."""
        plan, scheduler = self._plan, self._scheduler
        was_duplicate = np.zeros(len(self._keepers), np.bool_)
        for file in scheduler.results([ListKeepers(each.in_order) for each in compared if each.in_order]):
            duplicates, keepers = read_arrays(scheduler.work, file)[0].view(np.uint32).reshape(-1, 2).T
            self._keepers[duplicates], was_duplicate[duplicates] = keepers, True
        if plan.inputs:
            own_groups = plan.written(pack(keepers, members) for members, keepers in self._members())
            self._move_groups(self._choose_containers(own_groups))
            kept = plan.index(plan.inputs, self._is_kept)
            self._move_groups(self._choose_containers(plan.inputs_in(kept, kept, self._is_common)))
        return self._outcome(was_duplicate)

    def _references_to_look_for(self) -> Flags:
        """Flag the references that are long enough, and of exact copies only the first."""
        results = self._scheduler.results([Identify(segment) for segment in self._plan.references])
        self._short_references = sum(each.too_short for each in results)
        self._first_short_references = [place for each in results for place in each.first_too_short]
        del self._first_short_references[WARNINGS_OF_A_KIND:]
        arrays = [read_arrays(self._scheduler.work, each.file) for each in results]
        identities, is_long_enough = (np.concatenate(column) for column in zip(*arrays, strict=True))
        del arrays
        is_first = np.zeros(self._references, np.bool_)
        is_first[np.unique(identities.view(np.uint64), return_index=True)[1]] = True
        return is_first & is_long_enough.view(np.bool_)

    def _take_best_references(self, verified: list[WorkFile]) -> None:
        """Name for each input the match with the greatest share. Of equals, the first reference wins."""
        best = np.full(len(self._keepers), _NO_CHOICE)
        for matches in self._plan.matches(verified):
            inners, containers = matches["inner"], matches["container"]
            shortfalls = ((1 - matches["score"]) * 2**24).astype(np.int64)
            reasons = np.where(
                containers < self._references,
                np.where(matches["is_whole"], _SIMILAR, _LIES_INSIDE),
                np.where(matches["is_whole"], _SIMILAR_AS_CONTAINER, _HOLDS_REFERENCE),
            )
            ranks = shortfalls << _REASON_BITS | reasons
            np.minimum.at(best, np.maximum(inners, containers), pack(ranks, np.minimum(inners, containers)))
        for segment in self._plan.inputs:
            dropped = segment.start + np.flatnonzero(best[segment.start : segment.stop] != _NO_CHOICE)
            ranks, references = unpack(best[dropped])
            self._keepers[dropped], self._reasons[dropped] = references, ranks % (1 << _REASON_BITS)

    def _choose_containers(self, candidates: Files) -> U32:
        """Return for each position the longest text that it lies inside and that stays, or `_KEPT`.

        A container is longer than what it holds, so each round settles at least the longest texts that are open.
        """
        verified = self._plan.verify(candidates, "inside a longer text")
        best = np.full(len(self._keepers), _NO_CHOICE)
        is_open = np.zeros(len(best), np.bool_)
        for matches in self._plan.matches(verified):
            is_open[matches["inner"]] = True
        while is_open.any():
            waits = np.zeros(len(best), np.bool_)
            for matches in self._plan.matches(verified):
                inners, containers = matches["inner"], matches["container"]
                waits[inners[is_open[containers]]] = True
                stays = ~is_open[containers] & (best[containers] == _NO_CHOICE)
                np.minimum.at(best, inners[stays], pack(~matches["container_shingles"], containers)[stays])
            is_open &= waits & (best == _NO_CHOICE)
        return best.astype(np.uint32)

    def _move_groups(self, containers: U32) -> None:
        """Drop each keeper that has a container, if all its duplicates match that container too."""

        def moving() -> Iterator[tuple[Ints, U32]]:
            for members, keepers in self._members():
                moves = (containers[keepers] != _KEPT) & (containers[keepers] != members)
                yield members[moves], keepers[moves]

        pairs = self._plan.written(pack(members, containers[keepers]) for members, keepers in moving())
        reasons = np.full(len(containers), _NOT_BY_SEARCH, np.uint8)
        for matches in self._plan.matches(self._plan.verify(pairs, "inside or similar")):
            reasons[matches["inner"]] = np.where(matches["is_whole"], _SIMILAR, _LIES_INSIDE)
        for members, keepers in moving():
            held_back = keepers[reasons[members] == _NOT_BY_SEARCH]
            containers[held_back], self._is_held_back[held_back] = _KEPT, True

        for members, keepers in moving():
            self._keepers[members], self._reasons[members] = containers[keepers], reasons[members]
        for segment in self._plan.inputs:
            dropped = segment.start + np.flatnonzero(containers[segment.start : segment.stop] != _KEPT)
            self._keepers[dropped], self._reasons[dropped] = containers[dropped], _LIES_INSIDE
            self._keepers[containers[dropped]] = _KEPT

    def _members(self) -> Iterator[tuple[Ints, U32]]:
        """Yield the duplicates of inputs with their keepers, a segment at a time."""
        for segment in self._plan.inputs:
            keepers = self._keepers[segment.start : segment.stop]
            rows = np.flatnonzero((keepers != _KEPT) & (keepers >= self._references))
            yield segment.start + rows, keepers[rows]

    def _is_kept(self, segment: Segment) -> Flags:
        is_kept: Flags = self._keepers[segment.start : segment.stop] == _KEPT
        return is_kept

    def _changed_pairs(self) -> Iterator[U64]:
        for segment in self._plan.inputs:
            is_changed = self._reasons[segment.start : segment.stop] != _NOT_BY_SEARCH
            dropped = segment.start + np.flatnonzero(is_changed & ~self._is_kept(segment))
            keepers = self._keepers[dropped]
            is_container = np.isin(self._reasons[dropped], (_SIMILAR_AS_CONTAINER, _HOLDS_REFERENCE))
            yield np.where(is_container, pack(keepers, dropped), pack(dropped, keepers))

    def _outcome(self, was_duplicate: Flags) -> Containment:
        plan, work = self._plan, self._scheduler.work
        shipped = plan.ship(plan.written(self._changed_pairs()))
        described = self._scheduler.results([Describe(segment, shipped) for segment in plan.segments if shipped])
        partly_read = (read_arrays(work, each.partly_read)[0].view(np.uint32) for each in described)

        is_dropped, is_of_reference = self._keepers != _KEPT, self._keepers < self._references
        is_keeper = np.zeros(len(is_dropped), np.bool_)
        for segment in plan.inputs:
            is_keeper[self._keepers[segment.start : segment.stop][~self._is_kept(segment)]] = True
        lies_inside = is_dropped & (self._reasons == _LIES_INSIDE)
        return Containment(
            is_dropped=is_dropped,
            is_overruled=was_duplicate & ((self._reasons != _NOT_BY_SEARCH) | ~is_dropped),
            by_group=[each.by_group for each in described if each.by_group],
            in_order=[each.in_order for each in described if each.in_order],
            of_references=_count(is_of_reference),
            groups=_count(is_keeper),
            inside_inputs=_count(lies_inside & ~is_of_reference),
            inside_references=_count(lies_inside & is_of_reference),
            holding_references=_count(self._reasons == _HOLDS_REFERENCE),
            partly_read=sum(_count(~was_duplicate[positions]) for positions in partly_read),
            first_partly_read=[pair for each in described for pair in each.first_partly_read],
            short_references=self._short_references,
            first_short_references=self._first_short_references,
            common_texts=_count(self._is_common & ~is_dropped),
            held_back=_count(self._is_held_back & ~is_dropped),
        )


def _count(flags: Flags) -> int:
    return int(np.count_nonzero(flags))
