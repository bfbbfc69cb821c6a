"""Define the client's exceptions, which all derive from `NeardupError`."""


class NeardupError(Exception):
    """A call failed.

    `code` is stable, for programs. `detail` tells a person the cause and the cure. `status` is the HTTP status, or None
    if no reply caused the error.
    """

    def __init__(self, code: str, detail: str, status: int | None = None) -> None:
        super().__init__(code, detail, status)  # Pickle rebuilds an exception from these arguments.
        self.code = code
        self.detail = detail
        self.status = status

    def __str__(self) -> str:
        return f"{self.detail} ({self.code})"


class InvalidInputError(NeardupError):
    """The request cannot be used as it is."""


class AccessError(NeardupError):
    """The API key is missing, unknown or not allowed to do this."""


class NotFoundError(NeardupError):
    """There is no such collection, document or job."""


class ConflictError(NeardupError):
    """The request does not fit the state of the collection or job."""


class ServiceError(NeardupError):
    """The service is busy or failing, or what answered is not the service."""


class TransportError(NeardupError):
    """No whole reply arrived."""


class JobError(NeardupError):
    """The job failed, was cancelled or outlasted the wait."""


def error_for_status(code: str, detail: str, status: int) -> NeardupError:
    """Return the exception for an error that the service has reported."""
    if status in (401, 403):
        return AccessError(code, detail, status)
    if status == 404:
        return NotFoundError(code, detail, status)
    if status == 409:
        return ConflictError(code, detail, status)
    # A timeout (408) and too many requests (429) are not the fault of the input.
    if 400 <= status < 500 and status not in (408, 429):
        return InvalidInputError(code, detail, status)
    return ServiceError(code, detail, status)


def unexpected_reply(cause: str, status: int | None = None) -> ServiceError:
    """Return the exception for a reply that the service would not give."""
    return ServiceError("unexpected_reply", f"{cause} Is the URL that of a neardup service?", status)
