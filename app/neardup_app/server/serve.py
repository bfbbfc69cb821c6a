"""`neardup serve`: run the API in one process or several, and the embedded server if one is needed."""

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

import uvicorn
from starlette.types import ASGIApp
from uvicorn.supervisors import Multiprocess

from neardup_app import logs
from neardup_app.api.access import AccessControl
from neardup_app.api.prefix import parse_root_path
from neardup_app.config import Config
from neardup_app.errors import StartError
from neardup_app.server.http_protocol import UpgradeIgnoringProtocol
from neardup_app.server.redis_url import provide_redis

GRACE_SECONDS = 60
"""How long requests in flight may take to finish after SIGTERM."""
_BACKLOG = 2048

log = logging.getLogger(__name__)


def serve(config: Config) -> None:
    """Serve the API until SIGINT or SIGTERM."""
    logs.configure(config.log_level)
    # These refuse a malformed or unsafe config before anything is started.
    AccessControl(config)
    parse_root_path(config.root_path)
    # uvicorn raises the signal again once it has stopped. Exiting by an exception lets the embedded server stop too.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with (
        _listen(config) as listener,
        provide_redis(config) as config_with_url,
        contextlib.suppress(KeyboardInterrupt),
    ):
        _run_workers(config_with_url, listener)


def _listen(config: Config) -> socket.socket:
    family = socket.AF_INET6 if _is_ipv6(config.host) else socket.AF_INET
    try:
        return socket.create_server((config.host, config.port), family=family, backlog=_BACKLOG)
    except OSError as error:
        # A failed name lookup has a negative number, which `strerror` does not know.
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        raise StartError(
            f"Cannot listen on {config.host}:{config.port}: {cause}. Choose another --port or --host."
        ) from None


def _is_ipv6(host: str) -> bool:
    return ":" in host


def _run_workers(config: Config, listener: socket.socket) -> None:
    """Run a single worker in this process, or several as its children."""
    uvicorn_config = _uvicorn_config(config)
    host = f"[{config.host}]" if _is_ipv6(config.host) else config.host
    _, port, *_ = listener.getsockname()
    log.info("listening on http://%s:%d", host, port)
    if config.workers == 1:
        uvicorn.Server(uvicorn_config).run([listener])
        return
    with tempfile.TemporaryDirectory(prefix="neardup-metrics-") as metrics_folder:
        os.environ["PROMETHEUS_MULTIPROC_DIR"] = metrics_folder
        Multiprocess(uvicorn_config, sockets=[listener]).run()


def _uvicorn_config(config: Config) -> uvicorn.Config:
    return uvicorn.Config(
        partial(_load_app, config),
        factory=True,
        workers=config.workers,
        lifespan="on",
        http=UpgradeIgnoringProtocol,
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


def _load_app(config: Config) -> ASGIApp:
    """Create the application in a worker. It is imported here, so that a parent of workers never loads the kernels."""
    from neardup_app.api.application import create_app

    parent = multiprocessing.parent_process()
    if parent is not None:
        logs.configure(config.log_level)
        threading.Thread(target=_stop_with_parent, args=[parent], daemon=True).start()
    return create_app(config)


def _stop_with_parent(parent: multiprocessing.process.BaseProcess) -> None:
    """Stop this worker once its parent has died. It would otherwise keep the port from the next start."""
    parent.join()
    os.kill(os.getpid(), signal.SIGTERM)
