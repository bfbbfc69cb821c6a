"""Store single documents, with group commit."""

import asyncio
from collections import deque
from typing import Any, NamedTuple

from neardup.documents import Document, approximate_bytes
from neardup_app.errors import REFUSALS, Problem
from neardup_app.service.collections import manage
from neardup_app.service.context import Context
from neardup_app.service.search import needs
from neardup_app.service.write.batch_size import MAX_BYTES_WITH_PASSAGES
from neardup_app.service.write.importing import open_or_preview
from neardup_app.service.write.submission import Mode, Submission
from neardup_app.service.write.writing import prepare_batch, write
from neardup_app.threads import current_caller, keep_memory, to_the_end

_MAX_GROUP_DOCUMENTS = 256
_MAX_GROUP_BYTES = MAX_BYTES_WITH_PASSAGES
_LONG_DOCUMENT_BYTES = 256 * 1024
"""A longer document is prepared and written by itself, so that the queue does not wait while it is signed."""


class _Waiting(NamedTuple):
    document: Document
    reply: asyncio.Future[dict[str, Any]]

    def succeed(self, reply: dict[str, Any]) -> None:
        if not self.reply.done():  # it is, if the request was cancelled
            self.reply.set_result(reply)

    def fail(self, error: Exception) -> None:
        if not self.reply.done():
            self.reply.set_exception(error)


class Adder:
    """Documents that arrive while a commit is under way share the next commit, and its sync to disk."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._queues: dict[tuple[str, Mode], deque[_Waiting]] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    async def add(self, name: str, document: Document, mode: Mode) -> dict[str, Any]:
        """Store a document and return the reply. A missing collection is created, if the document is valid.

        If the call is cancelled, a write that has not begun never does, and one that has goes on to its end.
        """
        # What one document includes must neither keep others waiting nor use up their share of the reply limit.
        if mode.include or approximate_bytes(document) > _LONG_DOCUMENT_BYTES:
            return await self._add_alone(name, document, mode)
        try:
            return await self._enqueue(name, document, mode)
        except Problem as problem:
            if problem.code != "collection_not_found":
                raise
        trial = Submission(document)
        await prepare_batch(self._context, manage.preview(self._context, name), [trial])
        if trial.refusal:
            raise trial.refusal
        await to_the_end(manage.create_if_missing(self._context, name))
        return await self._enqueue(name, document, mode)

    async def _add_alone(self, name: str, document: Document, mode: Mode) -> dict[str, Any]:
        submission = Submission(document)
        collection = await open_or_preview(self._context, name)
        batch = await prepare_batch(self._context, collection, [submission])
        is_missing = not collection.shards
        if is_missing and submission.refusal:
            raise submission.refusal
        keep_memory(needs.bytes_of(batch.signed))

        async def store() -> dict[str, Any]:
            if is_missing:
                await manage.create_if_missing(self._context, name)
            try:
                written = await write(self._context, name, [submission], mode, batch)
            except Problem as problem:
                if problem.code != "collection_not_found":
                    raise
                await manage.create_if_missing(self._context, name)  # it was deleted since it was opened
                written = await write(self._context, name, [submission], mode)
            (outcome,) = written.outcomes
            if outcome.error:
                raise outcome.error
            return outcome.render(written.collection, mode)

        return await to_the_end(store())

    def _enqueue(self, name: str, document: Document, mode: Mode) -> asyncio.Future[dict[str, Any]]:
        if (name, mode) not in self._queues:
            self._queues[name, mode] = deque()
            task = asyncio.create_task(self._write_until_empty(name, mode))
            self._tasks.add(task)  # the event loop keeps only a weak reference
            task.add_done_callback(self._tasks.discard)
        waiting = _Waiting(document, asyncio.get_running_loop().create_future())
        self._queues[name, mode].append(waiting)
        return waiting.reply

    async def _write_until_empty(self, name: str, mode: Mode) -> None:
        current_caller.set(None)  # this task works for many requests, and not only for the one that started it
        queue = self._queues[name, mode]
        while group := _take_group(queue):
            try:
                await self._write_group(name, mode, group)
            except Exception as error:
                if isinstance(error, REFUSALS):  # those still in the queue would only wait to meet the same
                    group += queue
                    queue.clear()
                for waiting in group:
                    waiting.fail(error)
        del self._queues[name, mode]

    async def _write_group(self, name: str, mode: Mode, group: list[_Waiting]) -> None:
        written = await write(self._context, name, [Submission(waiting.document) for waiting in group], mode)
        for waiting, outcome in zip(group, written.outcomes, strict=True):
            if outcome.error:
                waiting.fail(outcome.error)
            else:
                waiting.succeed(outcome.render(written.collection, mode))


def _take_group(queue: deque[_Waiting]) -> list[_Waiting]:
    group: list[_Waiting] = []
    group_bytes = 0
    while queue and len(group) < _MAX_GROUP_DOCUMENTS and group_bytes < _MAX_GROUP_BYTES:
        waiting = queue.popleft()
        if not waiting.reply.cancelled():
            group.append(waiting)
            group_bytes += approximate_bytes(waiting.document)
    return group
