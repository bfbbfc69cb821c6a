"""`neardup check`: read Redis directly, whether or not a service is running."""

import asyncio
from collections.abc import Sequence

from app.errors import Problem, StartError
from app.server.redis_url import redis_for
from app.service import checking
from app.service.checking import Verdict
from app.service.context import Context
from app.settings import Settings
from app.store.connection import patiently

_LOADING_SECONDS = 600


def check(settings: Settings, names: Sequence[str]) -> list[Verdict]:
    """Of the named collections, or of all."""
    if not settings.redis_url and not (settings.data_dir.expanduser() / "neardup.lock").exists():
        raise StartError(f"There is no data in {settings.data_dir}. Give --data-dir or --redis-url.")
    patience = 0 if settings.redis_url else _LOADING_SECONDS
    with redis_for(settings, may_share=True) as settings:
        return asyncio.run(_check(settings, names, patience))


async def _check(settings: Settings, names: Sequence[str], patience: float) -> list[Verdict]:
    context = Context.connect(settings)
    try:
        everything = await patiently(context.catalog.names, patience)
        return [await checking.check(context, name) for name in names or everything]
    except Problem as problem:
        raise StartError(problem.detail) from None
    finally:
        await context.close()
