"""Store one document."""

import asyncio
from typing import Any

from neardup_app.errors import REFUSALS, Problem
from neardup_app.service.collections import manage
from neardup_app.service.context import Context
from neardup_app.service.write.outcomes import Mode
from neardup_app.service.write.preparing import MAX_BYTES_WITH_PASSAGES, prepare, weight
from neardup_app.service.write.validation import Document
from neardup_app.service.write.writing import render_outcome, write
from neardup_app.threads import offload

_MAX_GROUP = 256


class Adder:
    """Single writes. Those that arrive while a commit is under way share the next one, and its sync to disk."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._waiting: dict[tuple[str, Mode], list[tuple[Document, asyncio.Future[dict[str, Any]]]]] = {}
        self._tasks: set[asyncio.Task[None]] = set()

    async def add(self, name: str, document: Document, mode: Mode) -> dict[str, Any]:
        try:
            return await self._enqueue(name, document, mode)
        except Problem as problem:
            if problem.code != "collection_not_found":
                raise
        preview, limits = manage.preview(self._context, name), self._context.config
        for error in (await offload(4 * weight(document), prepare, preview, [document], limits)).errors.values():
            raise error
        await manage.ensure(self._context, name)
        return await self._enqueue(name, document, mode)

    def _enqueue(self, name: str, document: Document, mode: Mode) -> asyncio.Future[dict[str, Any]]:
        future: asyncio.Future[dict[str, Any]] = asyncio.get_running_loop().create_future()
        if (name, mode) not in self._waiting:
            self._tasks.add(task := asyncio.create_task(self._drain(name, mode)))
            task.add_done_callback(self._tasks.discard)
        self._waiting.setdefault((name, mode), []).append((document, future))
        return future

    async def _drain(self, name: str, mode: Mode) -> None:
        queue = self._waiting[name, mode]
        while queue:
            count, size = 1, weight(queue[0][0])
            while count < min(len(queue), _MAX_GROUP) and size < MAX_BYTES_WITH_PASSAGES:
                count, size = count + 1, size + weight(queue[count][0])
            group, queue[:] = queue[:count], queue[count:]
            replies: list[dict[str, Any] | Exception]
            try:
                written = await write(self._context, name, [document for document, _ in group], mode)
                replies = [each.error or render_outcome(written.collection, each, mode) for each in written.outcomes]
            except Exception as error:
                if isinstance(error, REFUSALS):  # those behind would only wait to meet the same
                    group, queue[:] = group + queue, []
                replies = [error] * len(group)
            for (_, future), reply in zip(group, replies, strict=True):
                if not future.done():
                    future.set_exception(reply) if isinstance(reply, Exception) else future.set_result(reply)
        del self._waiting[name, mode]
