"""What a route knows about the request that it answers, and what that request has reserved of the worker."""

from dataclasses import dataclass

from starlette.requests import Request

from neardup_app.api.access import Permissions
from neardup_app.config import Config
from neardup_app.errors import Problem
from neardup_app.service.context import Context
from neardup_app.service.process.runtime import Runtime

SCOPE_KEY = "neardup.request_state"


@dataclass
class WorkerUsage:
    """Counts what all the requests in progress have reserved in this worker."""

    requests: int = 0
    buffered_bytes: int = 0
    imports: int = 0


@dataclass(slots=True)
class RequestState:
    """Holds the state of one admitted request. Its reservations are released once its reply has been sent."""

    runtime: Runtime
    config: Config
    permissions: Permissions
    worker_usage: WorkerUsage
    headers: dict[bytes, bytes]
    buffered_bytes: int = 0
    imports: int = 0

    def header(self, name: bytes) -> str:
        """Return the header of this lower-case name, or an empty string."""
        return self.headers.get(name, b"").decode("latin-1")

    def reserve_memory(self, size: int) -> None:
        """Reserve memory for `size` more bytes of the body, or refuse the request.

        A request that is the only one with a body in memory is never refused, because a retry could not help it.
        """
        usage = self.worker_usage
        is_alone = usage.buffered_bytes == self.buffered_bytes
        if not is_alone and usage.buffered_bytes + size > self.config.max_buffered_bytes:
            raise Problem("overloaded", "The service holds as many request bodies as it may. Try again shortly.")
        self.buffered_bytes += size
        usage.buffered_bytes += size

    def reserve_import(self) -> None:
        """Count this request among the running imports, or refuse it."""
        usage = self.worker_usage
        if usage.imports >= self.config.max_imports:
            raise Problem("too_many_imports", f"{usage.imports} imports are running, the limit. Try again shortly.")
        self.imports += 1
        usage.imports += 1

    def release_reservations(self) -> None:
        self.worker_usage.buffered_bytes -= self.buffered_bytes
        self.worker_usage.imports -= self.imports


def state_of(request: Request) -> RequestState:
    """Return the state of a request under /v1/. Other requests have none."""
    state: RequestState = request.scope[SCOPE_KEY]
    return state


def context_of(request: Request) -> Context:
    """Return the context that the service's use cases take."""
    return state_of(request).runtime.context
