"""`neardup check`: read Redis directly, whether or not a service is running."""

import asyncio
from collections.abc import Sequence

from neardup_app.config import Config
from neardup_app.errors import Problem, StartError
from neardup_app.server.redis_url import redis_for
from neardup_app.service.collections import checking
from neardup_app.service.collections.checking import Verdict
from neardup_app.service.context import Context
from neardup_app.store.redis.connection import retry_while_unavailable

_LOADING_SECONDS = 600


def check(settings: Config, names: Sequence[str]) -> list[Verdict]:
    """Of the named collections, or of all."""
    if not settings.redis_url and not (settings.data_dir.expanduser() / "neardup.lock").exists():
        raise StartError(f"There is no data in {settings.data_dir}. Give --data-dir or --redis-url.")
    patience = 0 if settings.redis_url else _LOADING_SECONDS
    with redis_for(settings, may_share=True) as settings:
        return asyncio.run(_check(settings, names, patience))


async def _check(settings: Config, names: Sequence[str], patience: float) -> list[Verdict]:
    context = Context.connect(settings)
    try:
        everything = await retry_while_unavailable(context.catalog.names, patience)
        return [await checking.check(context, name) for name in names or everything]
    except Problem as problem:
        raise StartError(problem.detail) from None
    finally:
        await context.close()
