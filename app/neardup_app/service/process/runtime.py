"""The parts of a running process, started and stopped together."""

import asyncio
import contextlib
import gc
import logging
import threading
from collections.abc import AsyncIterator
from concurrent.futures import Future
from dataclasses import dataclass

from neardup.files.extractor import Extractor
from neardup_app.config import Config
from neardup_app.errors import LASTING_CODES, Problem
from neardup_app.memory import budget
from neardup_app.service.context import Context
from neardup_app.service.jobs.queue import JobQueue
from neardup_app.service.process.health import redis_warnings
from neardup_app.service.process.janitor import run_janitor
from neardup_app.service.process.tuning import tune_process
from neardup_app.service.process.warm_up import warm_up_defaults
from neardup_app.service.write.adding import Adder

_STOP_SECONDS = 10
_REDIS_CHECK_SECONDS = 1

log = logging.getLogger(__name__)


@dataclass
class Runtime:
    context: Context
    adder: Adder
    extractor: Extractor
    queue: JobQueue
    compiled: asyncio.Future[None]
    """Done once the kernels are loaded."""


@contextlib.asynccontextmanager
async def running(config: Config) -> AsyncIterator[Runtime]:
    """Start the parts of a process, and stop them at the end. The kernels may still be loading at the start."""
    tune_process()
    budget.limit = config.max_work_bytes
    context = Context.connect(config)
    extractor = Extractor(
        max_bytes=config.max_document_bytes,
        seconds=config.extract_seconds,
        memory_bytes=config.extract_memory_bytes,
    )
    runtime = Runtime(context, Adder(context), extractor, JobQueue(context), _compile())
    chores = [asyncio.create_task(_report_redis(context)), asyncio.create_task(_run_janitor_once_compiled(runtime))]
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
    """Load the kernels in a daemon thread, so that a first start can be interrupted while it compiles."""
    done: Future[None] = Future()
    done.set_running_or_notify_cancel()

    def work() -> None:
        try:
            warm_up_defaults()
        except Exception as error:
            log.exception("the kernels could not be compiled")
            done.set_exception(error)
            return
        gc.freeze()  # the libraries' many objects live for ever, so the collector need not visit them again
        log.info("ready")
        done.set_result(None)

    log.info("loading the kernels; the first start compiles them, which takes about a minute")
    threading.Thread(target=work, name="compile", daemon=True).start()
    return asyncio.wrap_future(done)


async def _report_redis(context: Context) -> None:
    """Log each new reason why Redis cannot be used, until it can. Then log the warnings about it."""
    last_detail = None
    while True:
        try:
            warnings = await redis_warnings(context)
            break
        except Problem as problem:
            if problem.detail != last_detail:
                log.log(logging.ERROR if problem.code in LASTING_CODES else logging.WARNING, problem.detail)
            last_detail = problem.detail
        await asyncio.sleep(_REDIS_CHECK_SECONDS)
    for warning in warnings:
        log.warning(warning)


async def _run_janitor_once_compiled(runtime: Runtime) -> None:
    await asyncio.shield(runtime.compiled)
    await run_janitor(runtime.context)
