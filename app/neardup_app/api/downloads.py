"""Send a temporary file as a download."""

import os
import re
import unicodedata
from collections.abc import AsyncGenerator
from typing import BinaryIO
from urllib.parse import quote

from starlette.responses import Response

from neardup.files.compression import compression_named
from neardup_app.api.replies import streamed_reply
from neardup_app.threads import in_thread

_CHUNK_BYTES = 1 << 20
_MAX_STEM_BYTES = 150
_SUFFIX = re.compile(r"\.[A-Za-z0-9]{1,8}\Z")
_NOT_IN_NAMES = frozenset('<>:"|?*')
_NOT_PLAIN = re.compile(r"[^A-Za-z0-9._ ()-]")


async def download_reply(file: BinaryIO, name: str, media_type: str) -> Response:
    """Return a reply that sends the file and closes it. `name` is made of what `name_parts` returned."""
    reply = await streamed_reply(_chunks(file), media_type, file.close)
    reply.headers["Content-Length"] = str(os.fstat(file.fileno()).st_size)
    plain_name = _NOT_PLAIN.sub("_", name)
    reply.headers["Content-Disposition"] = f"attachment; filename=\"{plain_name}\"; filename*=UTF-8''{quote(name, '')}"
    return reply


def name_parts(sent_name: str | None) -> tuple[str, str]:
    """Return the stem and the suffixes of a caller's file name, without folders and without what no name should hold.

    >>> name_parts("../exports/my\\nrefs.csv.gz"), name_parts(None)
    (('my_refs', '.csv.gz'), ('records', ''))
    """
    name = re.split(r"[/\\]", sent_name or "")[-1]
    # Besides controls, the category C has the marks that turn text round, and could so disguise a suffix.
    name = "".join("_" if each in _NOT_IN_NAMES or unicodedata.category(each)[0] == "C" else each for each in name)
    suffixes = ""
    for _ in range(2 if compression_named(name) else 1):
        if found := _SUFFIX.search(name):
            name, suffixes = name[: found.start()], found[0] + suffixes
    stem = name.encode()[:_MAX_STEM_BYTES].decode(errors="ignore").strip(". ")
    return stem or "records", suffixes


async def _chunks(file: BinaryIO) -> AsyncGenerator[bytes]:
    file.seek(0)
    while chunk := await in_thread(file.read, _CHUNK_BYTES):
        yield chunk
