"""The errors that the service raises, and the stable codes of its errors and warnings.

The OpenAPI document lists the codes from these tables, and a test holds the tables against the source.
"""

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
    "invalid_request": 422,
    "unknown_field": 422,
    "invalid_name": 422,
    "invalid_settings": 422,
    "invalid_where": 422,
    "invalid_document": 422,
    "invalid_text": 422,
    "invalid_signature": 422,
    "invalid_sketch": 422,
    "invalid_record": 422,
    "invalid_row": 422,
    "invalid_removal": 422,
    "missing_field": 422,
    "missing_scope": 422,
    "no_plan": 422,
    "no_text": 422,
    "wrong_unit": 422,
    "ambiguous_header": 422,
    "damaged_file": 422,
    "encrypted_file": 422,
    "unknown_encoding": 422,
    "extraction_timeout": 422,
    "holds_no_records": 422,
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
"""The HTTP status of each error code."""

JOB_CODES = ("job_abandoned", "damaged_work")
"""The further codes that only the `error` of a job can have."""

WARNING_CODES = (
    "attachment_unread",
    "attachments_ignored",
    "columns_omitted",
    "encoding_guessed",
    "filled_form",
    "holds_records",
    "matches_unexplained",
    "message_unread",
    "metadata_shortened",
    "operator_in_filter",
    "several_sheets",
    "sheet_skipped",
    "truncated",
    "type_mismatch",
    "uniqueness_unknown",
    "unread_pages",
    "unreadable_records",
    "xfa_form",
)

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
    """Return the HTTP status that goes with the error's code. Any other code stands for unusable input."""
    return STATUS.get(error.code, 422)


class StartError(Exception):
    """Reports that a command cannot start. The message is written for the person at the terminal."""
