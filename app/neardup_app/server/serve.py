"""`neardup serve`: the embedded server if one is needed, and the API in one process or several."""

import contextlib
import logging
import multiprocessing
import os
import signal
import socket
import sys
import tempfile
import threading
from functools import partial
from typing import TYPE_CHECKING

import uvicorn
from uvicorn.supervisors import Multiprocess

from neardup_app import logs
from neardup_app.api.access import Access
from neardup_app.config import Config
from neardup_app.errors import StartError
from neardup_app.server.redis_url import redis_for

if TYPE_CHECKING:
    from fastapi import FastAPI

GRACE_SECONDS = 60
"""How long requests in flight may take to finish after SIGTERM."""
_BACKLOG = 2048

log = logging.getLogger(__name__)


def serve(settings: Config) -> None:
    logs.configure(settings.log_level)
    Access(settings)  # refuses bad keys, or an open address without any, before anything is started
    # uvicorn raises the signal again once it has stopped, and the embedded server must still be stopped after that.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with _listen(settings) as listener, redis_for(settings) as settings, contextlib.suppress(KeyboardInterrupt):
        config = uvicorn.Config(
            partial(_load_app, settings),
            factory=True,
            workers=settings.workers,
            lifespan="on",
            ws="none",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            backlog=_BACKLOG,
            timeout_keep_alive=75,
            timeout_graceful_shutdown=GRACE_SECONDS,
            timeout_worker_healthcheck=60,
        )
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        log.info("listening on http://%s:%d", host, listener.getsockname()[1])
        if settings.workers == 1:
            uvicorn.Server(config).run([listener])
            return
        with tempfile.TemporaryDirectory(prefix="neardup-metrics-") as folder:
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
            Multiprocess(config, sockets=[listener]).run()


def _listen(settings: Config) -> socket.socket:
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        return socket.create_server((settings.host, settings.port), family=family, backlog=_BACKLOG)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        raise StartError(
            f"Cannot listen on {settings.host}:{settings.port}: {cause}. Choose another --port or --host."
        ) from None


def _load_app(settings: Config) -> "FastAPI":
    """Runs in each worker. The parent of several never loads the kernels."""
    from neardup_app.api.application import create_app

    if parent := multiprocessing.parent_process():
        logs.configure(settings.log_level)
        threading.Thread(target=_stop_after, args=[parent], daemon=True).start()
    return create_app(settings)


def _stop_after(parent: multiprocessing.process.BaseProcess) -> None:
    """A worker that outlived a killed parent would keep the port from the next start."""
    parent.join()
    os.kill(os.getpid(), signal.SIGTERM)
