"""Which Redis a command uses."""

import contextlib
from collections.abc import Iterator

from redis.asyncio import ConnectionPool

from neardup_app.config import Config
from neardup_app.errors import StartError
from neardup_app.server.embedded import embedded_server, running_url


@contextlib.contextmanager
def redis_for(settings: Config, *, may_share: bool = False) -> Iterator[Config]:
    """The settings with a Redis URL. With `may_share`, the embedded server of a running service will do."""
    url = settings.redis_url or (running_url(settings.data_dir) if may_share else None)
    with (
        contextlib.nullcontext(_checked(url))
        if url
        else embedded_server(settings.data_dir, settings.embedded_max_bytes) as url
    ):
        yield settings.model_copy(update={"redis_url": url})


def _checked(url: str) -> str:
    try:
        ConnectionPool.from_url(url).make_connection()
    except (ValueError, TypeError):  # the library's message may quote the password
        forms = "redis://[USER:PASSWORD@]HOST[:PORT][/DATABASE], rediss://... for TLS, or unix://PATH"
        raise StartError(f"The Redis URL, or an option in it, is not understood. It is {forms}.") from None
    return url
