"""Choose the Redis that a command uses."""

import contextlib
from collections.abc import Iterator

from redis import RedisError

from neardup_app.config import Config
from neardup_app.errors import StartError
from neardup_app.server.embedded import embedded_server, running_server_url
from neardup_app.store.redis.address import URL_FORMS, parse_address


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
        parse_address(url)
    except (ValueError, TypeError, RedisError):
        # The library's own message is left out, as it may quote the password.
        raise StartError(f"The Redis URL, or an option in it, is not understood. It is {URL_FORMS}.") from None
