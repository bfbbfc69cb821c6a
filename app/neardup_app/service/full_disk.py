"""Tell, in any process, that the embedded server refuses a write because its disk is full.

The server's replies do not say so. The process that runs it keeps an empty file, the marker, beside its socket.
"""

from pathlib import Path
from urllib.parse import unquote, urlsplit


def marker_for(socket_path: Path) -> Path:
    return Path(f"{socket_path}.disk-full")


def is_disk_full(redis_url: str) -> bool:
    """Tell whether the URL leads to an embedded server whose disk is full."""
    return redis_url.startswith("unix://") and marker_for(Path(unquote(urlsplit(redis_url).path))).exists()
