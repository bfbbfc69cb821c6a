"""The errors that the service raises, and the HTTP status of each stable error code."""

from neardup.errors import InputError

STATUS = {
    "invalid_json": 400,
    "invalid_body": 400,
    "unauthorized": 401,
    "forbidden": 403,
    "collection_not_found": 404,
    "document_not_found": 404,
    "job_not_found": 404,
    "decision_not_found": 404,
    "not_found": 404,
    "method_not_allowed": 405,
    "body_timeout": 408,
    "settings_conflict": 409,
    "text_not_stored": 409,
    "not_enabled": 409,
    "job_not_finished": 409,
    "rebuild_running": 409,
    "collection_changed": 409,
    "unsupported_format": 409,
    "shard_exhausted": 409,
    "too_large": 413,
    "unsupported_file": 415,
    "unsupported_encoding": 415,
    "too_many_imports": 429,
    "internal_error": 500,
    "redis_unavailable": 503,
    "redis_refused": 503,
    "outcome_unknown": 503,
    "not_replicated": 503,
    "shard_missing": 503,
    "overloaded": 503,
    "starting": 503,
    "redis_full": 507,
    "disk_full": 507,
}
"""The HTTP status of each error code. Any other code stands for input that cannot be used, and has the status 422."""

LASTING_CODES = ("redis_refused",)
"""The codes with the status 503 that no retry can cure, so that their replies must not ask for one."""


class Problem(Exception):
    """Reports a failure that is not the input's fault. `code` is stable, and `detail` names the cause and the cure."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(detail)
        self.code = code
        self.detail = detail


Refusal = Problem | InputError
"""An error that is raised on purpose, and whose code and detail may be shown to the caller."""
REFUSALS = (Problem, InputError)
"""The same classes, in the form that `except` takes."""


def status_of(error: Refusal) -> int:
    """Return the HTTP status that goes with the error's code."""
    return STATUS.get(error.code, 422)


class StartError(Exception):
    """Reports that a command cannot start. The message is written for the person at the terminal."""
