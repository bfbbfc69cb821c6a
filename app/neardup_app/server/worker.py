"""`neardup worker`: jobs and housekeeping, without the API."""

import asyncio
import logging
import signal

import uvloop

from neardup_app import logs
from neardup_app.config import Config
from neardup_app.errors import StartError
from neardup_app.server.embedded import running_url
from neardup_app.server.redis_url import redis_for
from neardup_app.service.process.runtime import running

log = logging.getLogger(__name__)


def work(settings: Config) -> None:
    logs.configure(settings.log_level)
    if not settings.redis_url and not running_url(settings.data_dir):
        raise StartError(
            "A worker needs the service's Redis. Give --redis-url, or the --data-dir of a running service."
        )
    with redis_for(settings.model_copy(update={"jobs": max(1, settings.jobs)}), may_share=True) as settings:
        uvloop.run(_work_until_signalled(settings))


async def _work_until_signalled(settings: Config) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    async with running(settings):
        log.info("waiting for jobs")
        await stop.wait()
