"""Run the parsers in a child process of the extractor, one file at a time."""

import contextlib
import ctypes
import json
import os
import signal
import sys
from typing import Any, BinaryIO

from neardup.errors import InputError
from neardup.files.documents import extract_text
from neardup.files.extract import formats  # noqa: F401 - loaded before the limits on time and memory apply
from neardup.files.extractor_messages import LENGTHS, STARTED, ReplyHeader, message_head
from neardup.files.warning import FileWarning

GRACE_SECONDS = 5
PR_SET_PDEATHSIG = 1  # from <linux/prctl.h>


def serve(memory_bytes: int, seconds: float) -> None:
    """Answer requests until the parent closes standard input."""
    requests = sys.stdin.buffer
    replies = _reserve_standard_output()
    _confine(memory_bytes)
    while True:
        lengths = requests.read(LENGTHS.size)
        if len(lengths) < LENGTHS.size:
            return
        header_size, file_size = LENGTHS.unpack(lengths)
        options = json.loads(requests.read(header_size))
        replies.write(STARTED)
        replies.flush()

        # The parent keeps the time. The alarm ends a parser, even inside native code, should the parent be gone.
        _set_alarm(seconds + GRACE_SECONDS)
        header, body = _answer(requests, file_size, options)
        _set_alarm(0)

        replies.write(message_head(header, body))
        replies.write(body)
        replies.flush()


def _set_alarm(seconds: float) -> None:
    if sys.platform != "win32":
        signal.setitimer(signal.ITIMER_REAL, seconds)


def _reserve_standard_output() -> BinaryIO:
    """Return a private handle on standard output, and send whatever a parser prints to standard error instead."""
    standard_output = 1
    standard_error = 2
    replies = os.fdopen(os.dup(standard_output), "wb")
    os.dup2(standard_error, standard_output)
    return replies


def _confine(memory_bytes: int) -> None:
    """Make this process die with its parent, leave no core dump, and stay within `memory_bytes`."""
    if sys.platform == "win32":
        return  # Windows has none of these, so only the parent's limit on time holds there.
    import resource

    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # Refused where a lower limit is already in force, and on macOS.
    with contextlib.suppress(ValueError):
        resource.setrlimit(resource.RLIMIT_AS, (memory_bytes, memory_bytes))


def _answer(requests: BinaryIO, file_size: int, options: dict[str, Any]) -> tuple[ReplyHeader, bytes]:
    """Read the file and return the header and body of the reply.

    Reading the file can itself pass the limit on memory. After that, or after an unforeseen error, the state of the
    process and of its input is unknown, so it declares itself spent.
    """
    try:
        warnings: list[FileWarning] = []
        text = extract_text(requests.read(file_size), **options, on_warning=warnings.append)
        return ReplyHeader(warnings=warnings), text.encode()
    except InputError as error:
        return ReplyHeader(code=error.code, detail=error.detail), b""
    except MemoryError:
        code = "too_large"
        detail = "Reading the file takes more memory than is allowed. Send it in parts, or as text."
    except Exception as error:
        code = "damaged_file"
        detail = f"The file's parser failed ({type(error).__name__}). Save the file again."
    return ReplyHeader(code=code, detail=detail, spent=True), b""
