"""Read uploaded files in child processes, so that no parser can hang, crash or exhaust the service."""

import asyncio
import contextlib
import json
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from weakref import WeakSet

from neardup.errors import InputError
from neardup.files.compression import compression_of
from neardup.files.documents import plain_text
from neardup.files.extract import Extracted, HtmlMode
from neardup.files.extractor_messages import LENGTHS, STARTED, ReplyHeader, message_head
from neardup.files.warning import FileWarning

CHILD_SCRIPT = Path(__file__).with_name("extractor_child_main.py")
# A child gets this long to take a request. The limit on reading a file starts only then.
START_SECONDS = 60
MAX_HEADER_BYTES = 1 << 16
# A file up to this size is checked on the event loop, which is quicker than the hop to a thread.
SMALL_FILE_BYTES = 16 * 1024


class Extractor:
    """Runs `extract_text` under limits on time and memory, for at most `processes` files at once.

    Children start when they are needed and are reused. One that passes a limit, crashes, or has its call cancelled is
    killed, so that no later call can receive its reply.
    """

    def __init__(self, *, max_bytes: int, seconds: float, memory_bytes: int, processes: int = 2) -> None:
        self._max_bytes = max_bytes
        self._seconds = seconds
        self._memory_bytes = memory_bytes
        self._processes = processes
        self._slots = asyncio.Semaphore(processes)
        self._idle: list[Process] = []
        self._busy: set[Process] = set()
        self._killed: WeakSet[Process] = WeakSet()
        self._reaping: set[asyncio.Task[None]] = set()
        self._closed = False

    async def extract(
        self,
        content: bytes,
        *,
        name: str | None = None,
        media_type: str | None = None,
        charset: str | None = None,
        html: HtmlMode = "main",
        attachments: bool = False,
        ocr: bool = False,
    ) -> Extracted:
        """Return the text of a file, or raise InputError. Plain text in UTF-8 is read without a child."""
        # A small compressed file can take long to unpack, so it is left to a child too.
        if not compression_of(content):
            warnings: list[FileWarning] = []
            read = partial(
                plain_text,
                content,
                name=name,
                media_type=media_type,
                charset=charset,
                max_bytes=self._max_bytes,
                on_warning=warnings.append,
            )
            text = read() if len(content) <= SMALL_FILE_BYTES else await asyncio.to_thread(read)
            if text is not None:
                return Extracted(text, tuple(warnings))
        options = {
            "name": name,
            "media_type": media_type,
            "charset": charset,
            "html": html,
            "attachments": attachments,
            "ocr": ocr,
            "max_bytes": self._max_bytes,
        }
        async with self._slots:
            return await self._extract_in_any_child(content, options)

    async def close(self) -> None:
        """End every child. Calls that are under way raise RuntimeError."""
        self._closed = True
        for child in self._busy:
            self._kill(child)
        async with contextlib.AsyncExitStack() as stack:
            # With every slot taken, no call is under way and no child can appear.
            for _ in range(self._processes):
                await stack.enter_async_context(self._slots)
            while self._idle:
                self._discard(self._idle.pop())
            await asyncio.gather(*self._reaping)

    def _check_open(self) -> None:
        if self._closed:
            raise RuntimeError("The extractor is closed.")

    async def _extract_in_any_child(self, content: bytes, options: Mapping[str, object]) -> Extracted:
        """Try the idle children, any of which may have died meanwhile, and then a new one."""
        self._check_open()
        while self._idle:
            extracted = await self._extract_in(self._idle.pop(), content, options)
            if extracted is not None:
                return extracted
            self._check_open()
        extracted = await self._extract_in(await self._start_child(), content, options)
        if extracted is None:
            raise RuntimeError("The process that reads files did not start; its error output says why.")
        return extracted

    async def _start_child(self) -> Process:
        return await asyncio.create_subprocess_exec(
            sys.executable,
            "-P",  # Keeps the script's folder off the path, where it would come before the standard library.
            str(CHILD_SCRIPT),
            str(self._memory_bytes),
            str(self._seconds),
            stdin=PIPE,
            stdout=PIPE,
            start_new_session=True,  # Ctrl-C is for the service, which then closes the extractor.
        )

    async def _extract_in(self, child: Process, content: bytes, options: Mapping[str, object]) -> Extracted | None:
        """Return the text, or None if the child was dead before it saw the file. The child ends up idle or killed."""
        self._busy.add(child)
        reusable = False
        try:
            self._check_open()
            if not await _send_request(child, content, options):
                return None
            header, body = await self._receive_reply(child)
            reusable = not header.get("spent")
        finally:
            self._busy.remove(child)
            if reusable:
                self._idle.append(child)
            else:
                self._discard(child)
        if "code" in header:
            raise InputError(header["code"], header["detail"])
        return Extracted(body.decode(), tuple(FileWarning(*each) for each in header.get("warnings", ())))

    async def _receive_reply(self, child: Process) -> tuple[ReplyHeader, bytes]:
        """Return the header and body of the child's reply, or raise InputError if it hangs or crashes."""
        assert child.stdout
        try:
            async with asyncio.timeout(self._seconds):
                header_size, body_size = LENGTHS.unpack(await child.stdout.readexactly(LENGTHS.size))
                # A child that a file has corrupted must not make this process buffer without bound.
                if header_size > MAX_HEADER_BYTES or body_size > self._max_bytes:
                    raise _crashed()
                header = json.loads(await child.stdout.readexactly(header_size))
                body = await child.stdout.readexactly(body_size)
        except TimeoutError:
            raise InputError(
                "extraction_timeout",
                f"Reading the file took more than {self._seconds:g} seconds. Send it in parts, or as text.",
            ) from None
        except (asyncio.IncompleteReadError, ConnectionError):
            self._check_open()  # If `close` killed the child, the file is not to blame.
            raise _crashed() from None
        return header, body

    def _discard(self, child: Process) -> None:
        """Kill the child and reap it in the background. This does not wait, so it completes in a cancelled task too."""
        self._kill(child)
        task = asyncio.create_task(_reap(child))
        self._reaping.add(task)
        task.add_done_callback(self._reaping.discard)

    def _kill(self, child: Process) -> None:
        # A second kill would reap the child behind asyncio's back, which then logs a warning.
        if child not in self._killed:
            self._killed.add(child)
            with contextlib.suppress(ProcessLookupError):
                child.kill()


async def _send_request(child: Process, content: bytes, options: Mapping[str, object]) -> bool:
    """Send the file, and return whether the child has started on it."""
    assert child.stdin and child.stdout
    if child.returncode is not None or child.stdin.is_closing():
        return False
    try:
        child.stdin.writelines([message_head(options, content), content])
        async with asyncio.timeout(START_SECONDS):
            return await child.stdout.read(len(STARTED)) == STARTED
    except (ConnectionError, TimeoutError):
        return False


def _crashed() -> InputError:
    return InputError(
        "damaged_file",
        "The file's parser crashed: the file is damaged or takes more memory than is allowed. "
        "Save it again, or send it as text.",
    )


async def _reap(child: Process) -> None:
    """Close the pipes of a killed child and wait for its exit."""
    assert child.stdin and child.stdout
    child.stdin.close()
    # A pipe with unread output stays open.
    with contextlib.suppress(ConnectionError):
        await child.stdout.read()
    await child.wait()
