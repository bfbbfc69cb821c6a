"""Reads uploaded files in child processes, so that no parser can hang, crash or exhaust the service."""

import asyncio
import contextlib
import json
import os
import sys
from asyncio.subprocess import PIPE, Process
from pathlib import Path
from typing import Any

from neardup.errors import InputError
from neardup.files import extractor_child
from neardup.files.extract import HtmlMode, plain_text
from neardup.files.extractor_child import LENGTHS, STARTED, message_head

START_SECONDS = 60
MAX_HEADER_BYTES = 1 << 16


class Extractor:
    """`pipeline.extract.extract_text` under limits on time and memory, for at most `processes` files at once."""

    def __init__(self, *, max_bytes: int, seconds: float, memory_bytes: int, processes: int = 2) -> None:
        self._max_bytes = max_bytes
        self._seconds = seconds
        self._memory_bytes = memory_bytes
        self._processes = processes
        self._slots = asyncio.Semaphore(processes)
        self._idle: list[Process] = []
        self._busy: set[Process] = set()
        self._dying: set[asyncio.Task[object]] = set()
        self._closed = False

    async def extract(
        self,
        content: bytes,
        *,
        name: str | None = None,
        media_type: str | None = None,
        charset: str | None = None,
        html: HtmlMode = "main",
    ) -> str:
        options: dict[str, Any] = {"name": name, "media_type": media_type, "charset": charset}
        options["max_bytes"] = self._max_bytes
        text = plain_text(content, **options)
        if text is not None:
            return text
        async with self._slots:
            while True:
                self._check_open()
                reused = bool(self._idle)
                child = self._idle.pop() if reused else await self._start()
                text = await self._use(child, {**options, "html": html}, content)
                if text is not None:
                    return text
                if not reused:
                    raise RuntimeError("The process that reads files did not start; its error output says why.")

    async def close(self) -> None:
        """Ends every child. Calls that are under way raise RuntimeError."""
        self._closed = True
        for child in self._busy:
            _kill(child)
        async with contextlib.AsyncExitStack() as held:
            for _ in range(self._processes):
                await held.enter_async_context(self._slots)
            while self._idle:
                self._discard(self._idle.pop())
            await asyncio.gather(*self._dying)

    def _check_open(self) -> None:
        if self._closed:
            raise RuntimeError("The extractor is closed.")

    async def _start(self) -> Process:
        # The child must import this `neardup`, not one in the current folder or elsewhere on the path.
        search_path = [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")]
        return await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-m", extractor_child.__name__, str(self._memory_bytes), str(self._seconds)),
            stdin=PIPE,
            stdout=PIPE,
            env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, search_path))},
            start_new_session=True,  # Ctrl-C is for the service, which then closes the extractor.
        )

    async def _use(self, child: Process, options: dict[str, Any], content: bytes) -> str | None:
        """The text, or None if the child was dead before it saw the file."""
        self._busy.add(child)
        reusable = False
        try:
            self._check_open()
            if not await _hand_over(child, options, content):
                return None
            header, body = await self._reply(child)
            reusable = not header.get("spent")
        finally:
            self._busy.remove(child)
            if reusable:
                self._idle.append(child)
            else:
                self._discard(child)
        if "code" in header:
            raise InputError(header["code"], header["detail"])
        return body.decode()

    async def _reply(self, child: Process) -> tuple[dict[str, Any], bytes]:
        assert child.stdout
        try:
            async with asyncio.timeout(self._seconds):
                header_size, body_size = LENGTHS.unpack(await child.stdout.readexactly(LENGTHS.size))
                if header_size <= MAX_HEADER_BYTES and body_size <= self._max_bytes:
                    header = json.loads(await child.stdout.readexactly(header_size))
                    return header, await child.stdout.readexactly(body_size)
        except TimeoutError:
            raise InputError(
                "extraction_timeout",
                f"Reading the file took more than {self._seconds:g} seconds. Send it in parts, or as text.",
            ) from None
        except (asyncio.IncompleteReadError, ConnectionError):
            self._check_open()
        raise InputError(
            "damaged_file",
            "The file's parser crashed: the file is damaged or takes more memory than is allowed. "
            "Save it again, or send it as text.",
        )

    def _discard(self, child: Process) -> None:
        """Does not wait, so that it also completes in a cancelled task."""
        _kill(child)
        task = asyncio.create_task(_reap(child))
        self._dying.add(task)
        task.add_done_callback(self._dying.discard)


async def _hand_over(child: Process, options: dict[str, Any], content: bytes) -> bool:
    assert child.stdin and child.stdout
    if child.returncode is not None or child.stdin.is_closing():
        return False
    try:
        child.stdin.writelines([message_head(options, content), content])
        async with asyncio.timeout(START_SECONDS):
            return await child.stdout.read(len(STARTED)) == STARTED
    except (ConnectionError, TimeoutError):
        return False


def _kill(child: Process) -> None:
    with contextlib.suppress(ProcessLookupError):
        child.kill()


async def _reap(child: Process) -> None:
    assert child.stdin and child.stdout
    child.stdin.close()
    # A pipe with unread output stays open.
    with contextlib.suppress(ConnectionError):
        await child.stdout.read()
    await child.wait()
