"""The process in which parsers run, and the messages that it exchanges with the service.

A message is the lengths of a JSON header and of a body, then both. A request carries the options and the file. The
child answers `STARTED` once it has read one, and then a message with either the text or an error.
"""

import contextlib
import ctypes
import json
import os
import resource
import signal
import struct
import sys
from typing import Any

from neardup.errors import InputError
from neardup.files.extract import extract_text

LENGTHS = struct.Struct("<IQ")
STARTED = b"\x06"
GRACE_SECONDS = 5
PR_SET_PDEATHSIG = 1


def message_head(header: dict[str, Any], body: bytes) -> bytes:
    encoded = json.dumps(header).encode()
    return LENGTHS.pack(len(encoded), len(body)) + encoded


def serve(memory_bytes: int, seconds: float) -> None:
    requests = sys.stdin.buffer
    # Whatever a parser prints must not land among the replies.
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    _confine(memory_bytes)
    while len(lengths := requests.read(LENGTHS.size)) == LENGTHS.size:
        header_size, body_size = LENGTHS.unpack(lengths)
        options = json.loads(requests.read(header_size))
        replies.write(STARTED)
        replies.flush()
        # The service keeps the time. The alarm ends a parser, even inside native code, should the service be gone.
        signal.setitimer(signal.ITIMER_REAL, seconds + GRACE_SECONDS)
        header, text = _answer(body_size, options)
        signal.setitimer(signal.ITIMER_REAL, 0)
        replies.write(message_head(header, text))
        replies.write(text)
        replies.flush()


def _confine(memory_bytes: int) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, signal.SIGKILL)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    # Refused where a lower limit is already in force, and on macOS.
    with contextlib.suppress(ValueError):
        resource.setrlimit(resource.RLIMIT_AS, (memory_bytes, memory_bytes))


def _answer(size: int, options: dict[str, Any]) -> tuple[dict[str, Any], bytes]:
    """A reply's header and body. `spent` asks the service not to use this process again."""
    try:
        return {}, extract_text(sys.stdin.buffer.read(size), **options).encode()
    except InputError as error:
        return {"code": error.code, "detail": error.detail}, b""
    except MemoryError:
        code, detail = "too_large", "Reading the file takes more memory than is allowed. Send it in parts, or as text."
    except Exception as error:
        code, detail = "damaged_file", f"The file's parser failed ({type(error).__name__}). Save the file again."
    return {"code": code, "detail": detail, "spent": True}, b""


if __name__ == "__main__":
    serve(int(sys.argv[1]), float(sys.argv[2]))
