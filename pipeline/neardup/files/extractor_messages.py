"""Define what the extractor and a child process exchange over the child's standard input and output.

A message is the length of a JSON header, the length of a body, the header and the body. For each file:

1. The extractor sends a request. Its header holds the options of `extract_text`, and its body is the file.
2. The child answers the byte `STARTED` once it has the header. A child that dies earlier was not killed by the file.
3. The child sends a reply, with the text in UTF-8 as its body or with an error in its header.
"""

import json
import struct
from collections.abc import Mapping
from typing import TypedDict

from neardup.files.warning import FileWarning

LENGTHS = struct.Struct("<IQ")
STARTED = b"\x06"


class ReplyHeader(TypedDict, total=False):
    """The warnings on success, and otherwise an InputError's parts. `spent` asks that the child is not used again."""

    warnings: list[FileWarning]
    code: str
    detail: str
    spent: bool


def message_head(header: Mapping[str, object], body: bytes) -> bytes:
    """Return the bytes that go before the body. The caller writes the body itself, which saves copying it."""
    encoded_header = json.dumps(header).encode()
    return LENGTHS.pack(len(encoded_header), len(body)) + encoded_header
