"""The one tree of exceptions."""


class NeardupError(Exception):
    """`code` is stable, for programs. `detail` names the cause and the cure. `status` is None without an HTTP reply."""

    def __init__(self, code: str, detail: str, status: int | None = None) -> None:
        super().__init__(code, detail, status)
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


def refusal(code: str, detail: str, status: int) -> NeardupError:
    kinds = {401: AccessError, 403: AccessError, 404: NotFoundError, 409: ConflictError}
    is_input = 400 <= status < 500 and status not in (408, 429)
    return kinds.get(status, InvalidInputError if is_input else ServiceError)(code, detail, status)
