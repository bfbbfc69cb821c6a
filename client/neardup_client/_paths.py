"""Build the paths of routes, so that no name or id can lead to another route."""

from urllib.parse import quote

from neardup_client._errors import InvalidInputError


def collection_path(collection: str) -> str:
    return f"/v1/collections/{_segment(collection, 'collection name')}"


def document_path(collection: str, document_id: str | int) -> str:
    return f"{collection_path(collection)}/documents/{_segment(document_id, 'document id', may_hold_slash=True)}"


def decision_path(collection: str, decision_id: str) -> str:
    return f"{collection_path(collection)}/decisions/{_segment(decision_id, 'decision id')}"


def job_path(job_id: str) -> str:
    return f"/v1/jobs/{_segment(job_id, 'job id')}"


def _segment(value: str | int, what: str, *, may_hold_slash: bool = False) -> str:
    """Escape a value as one segment of a path. `what` names it in the error if it cannot be one."""
    try:
        # Dots are escaped too, as `.` and `..` would be resolved on the way.
        escaped = quote(str(value), safe="").replace(".", "%2E")
    except UnicodeEncodeError:
        escaped = ""
    # The service routes on the decoded path, where a slash anywhere but in a document id leads to another route.
    if not escaped or ("%2F" in escaped and not may_hold_slash):
        raise InvalidInputError("invalid_request", f"{value!r} cannot be a {what}.")
    return escaped
