"""`neardup worker`: run jobs and housekeeping, without the API."""

import asyncio
import logging
import signal

import uvloop

from neardup_app import logs
from neardup_app.config import Config
from neardup_app.errors import StartError
from neardup_app.server.embedded import running_server_url
from neardup_app.server.redis_url import provide_redis
from neardup_app.service.process.runtime import running

log = logging.getLogger(__name__)


def work(config: Config) -> None:
    """Run jobs until SIGINT or SIGTERM."""
    logs.configure(config.log_level)
    if not config.redis_url and not running_server_url(config.data_dir):
        raise StartError(
            "A worker needs the service's Redis. Give --redis-url, or the --data-dir of a running service."
        )
    # A worker may inherit NEARDUP_JOBS=0 from the API processes, which leave their jobs to it.
    config = config.model_copy(update={"jobs": max(1, config.jobs)})
    with provide_redis(config, may_share=True) as config_with_url:
        uvloop.run(_work_until_signalled(config_with_url))


async def _work_until_signalled(config: Config) -> None:
    stop = asyncio.Event()
    for signal_number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(signal_number, stop.set)
    async with running(config):
        log.info("waiting for jobs")
        await stop.wait()
