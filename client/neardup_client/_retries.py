"""Decide whether a failed request may be sent again, and how long to wait before that."""

import random
import time
from email.utils import parsedate_to_datetime
from typing import Literal

from neardup_client._errors import NeardupError
from neardup_client._steps import Pause

Repeat = Literal["always", "unless_stored", "unless_begun"]
"""When a request may be sent again.

- `always`: whatever became of it, because it is idempotent.
- `unless_stored`: only if it stored nothing, as a document without an id would be stored twice.
- `unless_begun`: only if the service turned it away before starting on it.
"""

# Error codes, by what they say of the request.
NOT_BEGUN = frozenset({"connection_failed", "overloaded", "too_many_imports", "starting", "body_timeout"})
NOT_STORED = NOT_BEGUN | {"redis_unavailable"}
MAYBE_STORED = frozenset({"outcome_unknown", "not_replicated", "connection_lost", "timeout"})

_GATEWAY_STATUSES = (429, 502, 503, 504)
_FIRST_BACKOFF_SECONDS = 0.25
_MAX_BACKOFF_SECONDS = 8
_MAX_RETRY_AFTER_SECONDS = 60
_MAX_JITTER = 1.25


def may_repeat(code: str | None, repeat: Repeat) -> bool:
    """Return whether a request, or a line of an import, that failed with this code is safe to send again."""
    if repeat == "unless_begun":
        return code in NOT_BEGUN
    if repeat == "unless_stored":
        return code in NOT_STORED
    return code in NOT_STORED or code in MAYBE_STORED


class Retries:
    """Counts the retries that one request has left, and spaces them by exponential backoff."""

    def __init__(self, retries: int) -> None:
        self.left = retries
        self._backoff = _FIRST_BACKOFF_SECONDS
        self._retry_after = 0.0

    def respect(self, retry_after: str) -> None:
        """Make the next pause at least as long as a `Retry-After` header asks, in seconds or as a date."""
        if retry_after.isdecimal():
            self._retry_after = float(retry_after)
            return
        try:
            self._retry_after = parsedate_to_datetime(retry_after).timestamp() - time.time()
        except ValueError:
            self._retry_after = 0.0

    def pause(self) -> Pause:
        """Use up a retry, and return the pause before it."""
        # The jitter keeps clients that were refused together from returning together.
        seconds = max(self._retry_after, self._backoff) * random.uniform(1, _MAX_JITTER)
        self.left -= 1
        self._retry_after = 0.0
        self._backoff = min(2 * self._backoff, _MAX_BACKOFF_SECONDS)
        return Pause(seconds)

    def pause_or_raise(self, error: NeardupError, repeat: Repeat) -> Pause:
        """Return the pause before a retry. Raise the error if that is unsafe, none is left or the wait is too long."""
        # A gateway's own error does not say whether the request reached the service.
        from_gateway = error.code == "unexpected_reply" and error.status in _GATEWAY_STATUSES
        is_safe = may_repeat(error.code, repeat) or (from_gateway and repeat == "always")
        if not is_safe or self.left <= 0 or self._retry_after > _MAX_RETRY_AFTER_SECONDS:
            raise error
        return self.pause()
