"""`neardup check`: verify collections by reading Redis directly, whether or not a service is running."""

import asyncio
from collections.abc import Sequence

from neardup_app.config import Config
from neardup_app.errors import Problem, StartError
from neardup_app.server.data_folder import has_been_used
from neardup_app.server.redis_url import provide_redis
from neardup_app.service.collections import checking
from neardup_app.service.collections.checking import Verdict
from neardup_app.service.context import Context
from neardup_app.store.redis.connection import retry_while_unavailable

_LOADING_SECONDS = 600
"""How long a running service's embedded server may take to load its data. Any other must answer at once."""


def check(config: Config, names: Sequence[str]) -> list[Verdict]:
    """Return a verdict on each of the named collections, or on all if none is named."""
    if not config.redis_url and not has_been_used(config.data_dir):
        raise StartError(f"There is no data in {config.data_dir}. Give --data-dir or --redis-url.")
    wait_seconds = 0 if config.redis_url else _LOADING_SECONDS
    with provide_redis(config, may_share=True) as config_with_url:
        return asyncio.run(_check_collections(config_with_url, names, wait_seconds))


async def _check_collections(config: Config, names: Sequence[str], wait_seconds: float) -> list[Verdict]:
    context = Context.connect(config)
    try:
        # This also waits for Redis, so it is done even if the names are given.
        all_names = await retry_while_unavailable(context.catalog.names, wait_seconds)
        return [await checking.check(context, name) for name in names or all_names]
    except Problem as problem:
        raise StartError(problem.detail) from None
    finally:
        await context.close()
