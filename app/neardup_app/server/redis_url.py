"""Choose the Redis that a command uses."""

import contextlib
from collections.abc import Iterator

from redis.asyncio import ConnectionPool

from neardup_app.config import Config
from neardup_app.errors import StartError
from neardup_app.server.embedded import embedded_server, running_server_url


@contextlib.contextmanager
def provide_redis(config: Config, *, may_share: bool = False) -> Iterator[Config]:
    """Yield the config with a Redis URL. If it has none, run the embedded server for as long as the block lasts.

    With `may_share`, the embedded server of a service that is already running on the data folder is used instead.
    """
    url = config.redis_url
    if not url and may_share:
        url = running_server_url(config.data_dir)
    with contextlib.ExitStack() as stack:
        if url:
            _check_url(url)
        else:
            url = stack.enter_context(embedded_server(config.data_dir, config.embedded_max_bytes))
        yield config.model_copy(update={"redis_url": url})


def _check_url(url: str) -> None:
    """Refuse a URL that the Redis library cannot use. Nothing is connected yet."""
    try:
        ConnectionPool.from_url(url).make_connection()
    except (ValueError, TypeError):
        # The library's own message is left out, as it may quote the password.
        forms = "redis://[USER:PASSWORD@]HOST[:PORT][/DATABASE], rediss://... for TLS, or unix://PATH"
        raise StartError(f"The Redis URL, or an option in it, is not understood. It is {forms}.") from None
