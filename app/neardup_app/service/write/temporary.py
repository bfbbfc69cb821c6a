"""Report that an upload, or what it unpacks to, has filled the temporary folder."""

import contextlib
import errno
from collections.abc import Iterator

from neardup_app.errors import Problem


@contextlib.contextmanager
def reporting_full_folder() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        raise Problem("disk_full", "The temporary folder has no room for this file. Send it in parts.") from error
