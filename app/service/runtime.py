"""The parts of a running process, started and stopped together."""

import asyncio
import contextlib
import gc
import logging
import threading
from collections.abc import AsyncIterator
from concurrent.futures import Future
from dataclasses import dataclass

from app.errors import Problem
from app.service.adding import Adder
from app.service.context import Context
from app.service.extraction import Extractor
from app.service.health import redis_warnings
from app.service.janitor import keep_house
from app.service.jobs.queue import JobQueue
from app.service.tuning import tune_process
from app.service.warm_up import warm_up
from app.settings import Settings
from app.store.connection import patiently

_STOP_SECONDS = 10

log = logging.getLogger(__name__)


@dataclass
class Runtime:
    context: Context
    adder: Adder
    extractor: Extractor
    queue: JobQueue
    compiled: asyncio.Future[None]


@contextlib.asynccontextmanager
async def running(settings: Settings) -> AsyncIterator[Runtime]:
    tune_process()
    context = Context.connect(settings)
    extractor = Extractor(
        max_bytes=settings.max_document_bytes,
        seconds=settings.extract_seconds,
        memory_bytes=settings.extract_memory_bytes,
    )
    runtime = Runtime(context, Adder(context), extractor, JobQueue(context), _compile())
    chores = [asyncio.create_task(_report_redis(context)), asyncio.create_task(_keep_house(runtime))]
    queue = asyncio.create_task(runtime.queue.serve())
    try:
        yield runtime
    finally:
        runtime.queue.stop()
        await asyncio.wait([queue], timeout=_STOP_SECONDS)
        for task in (queue, *chores):
            task.cancel()
        await asyncio.wait([queue, *chores], timeout=_STOP_SECONDS)
        await extractor.close()
        await context.close()


def _compile() -> asyncio.Future[None]:
    """In a daemon thread, so that a first start can be interrupted without waiting for the compiler."""
    done: Future[None] = Future()
    done.set_running_or_notify_cancel()

    def work() -> None:
        try:
            warm_up()
        except Exception as error:
            log.exception("the kernels could not be compiled")
            done.set_exception(error)
            return
        gc.freeze()  # the libraries' many objects live for ever
        log.info("ready")
        done.set_result(None)

    log.info("loading the kernels; the first start compiles them, which takes about a minute")
    threading.Thread(target=work, name="compile", daemon=True).start()
    return asyncio.wrap_future(done)


async def _report_redis(context: Context) -> None:
    try:
        warnings = await redis_warnings(context)
    except Problem as problem:
        log.warning(problem.detail)
        warnings = await patiently(lambda: redis_warnings(context), float("inf"))
    for warning in warnings:
        log.warning(warning)


async def _keep_house(runtime: Runtime) -> None:
    await asyncio.shield(runtime.compiled)
    await keep_house(runtime.context)
