"""Tell, in any process, that the embedded server refuses a write because its disk is full.

The server's replies do not say so. The process that runs it keeps an empty file, the marker, beside its socket.
"""

from pathlib import Path
from urllib.parse import unquote, urlsplit

from neardup_app import metrics
from neardup_app.errors import Problem
from neardup_app.store.redis.connection import Redis


def marker_for(socket_path: Path) -> Path:
    return Path(f"{socket_path}.disk-full")


def is_disk_full(redis_url: str) -> bool:
    """Tell whether the URL leads to an embedded server whose disk is full."""
    return redis_url.startswith("unix://") and marker_for(Path(unquote(urlsplit(redis_url).path))).exists()


class DiskAwareRedis(Redis):
    """Also knows how the embedded server refuses deletes once its reserve is used up: by asking for a replica."""

    def _translate_failure(self, error: Exception) -> Exception:
        if "NOREPLICAS" in str(error) and is_disk_full(self.url):
            metrics.redis_errors.labels("disk_full").inc()
            return Problem("disk_full", "The disk of the data folder is too full even for deletes. Free some space.")
        return super()._translate_failure(error)
