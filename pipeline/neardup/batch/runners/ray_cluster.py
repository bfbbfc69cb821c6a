"""Start Ray on this machine or join a cluster, in silence and without contacting anything else.

This is for a process that is ours to manage: it sets variables that Ray reads as it is imported, and replaces the parts
of Ray that have no switch.
"""

import contextlib
import importlib.util
import logging
import os
import secrets
import signal
import socket
import tempfile
import threading
from collections.abc import Iterator
from typing import Any

from neardup.errors import InputError

_ANSWER_SECONDS = 5
_OBJECT_STORE_BYTES = 80 << 20
"""About the least that Ray allows. Results are so small that they seldom get there."""
_LONGEST_TEMPORARY_FOLDER = 20
"""Ray keeps sockets far below it, and the path of a socket may have 103 bytes."""

_ALWAYS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # On any system, this makes Ray take loopback for this machine's address, instead of asking for a route to 8.8.8.8.
    # A driver that joins a cluster gets its address from its node.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    "RAY_BACKEND_LOG_LEVEL": "fatal",
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",
    # Under `uv run`, Ray would upload the current folder, which may hold the corpus.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}
_FOR_OWN_NODES = {
    "RAY_enable_metrics_collection": "0",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_memory_monitor_refresh_ms": "0",
    "RAY_worker_niceness": "0",
}
_FOR_JOINING = {"RAY_NUM_REDIS_GET_RETRIES": "1", "RAY_py_gcs_connect_timeout_s": str(_ANSWER_SECONDS)}

NO_ACCELERATORS: dict[str, Any] = {"num_gpus": 0, "resources": {"TPU": 0}}
"""Options for a node. One that finds a TPU asks the cloud's metadata server about it."""


def require_ray() -> None:
    if importlib.util.find_spec("ray") is None:
        raise InputError("ray_failed", "Ray is not installed. Install it with: pip install 'neardup[ray]'")


def prepare_for_own_nodes() -> None:
    """Make the nodes that this process starts stay on loopback, and run only what tasks need."""
    _import_ray(_FOR_OWN_NODES)
    from ray._private.node import Node

    # The dashboard's process starts even with the dashboard and usage reports off, and asks the metadata servers of
    # three clouds where it is. The two monitors only cost time and memory.
    for name in ("start_api_server", "start_monitor", "start_log_monitor"):
        if not hasattr(Node, name):
            raise InputError("ray_failed", "This version of Ray cannot be kept to this machine. Install another.")
        setattr(Node, name, _do_nothing)


@contextlib.contextmanager
def started_here(cores: int, memory: int) -> Iterator[None]:
    """Run a cluster of one node for the block, and leave no process and no file."""
    # Without a token, any user of this machine could run code in the workers.
    os.environ.update(RAY_AUTH_MODE="token", RAY_AUTH_TOKEN=secrets.token_hex(32))
    prepare_for_own_nodes()
    is_short = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_TEMPORARY_FOLDER
    with (
        tempfile.TemporaryDirectory(prefix="ray-", dir=None if is_short else "/tmp") as folder,
        _connected(
            "Ray could not be started",
            address="local",
            num_cpus=cores,
            _memory=memory,
            object_store_memory=_OBJECT_STORE_BYTES,
            include_dashboard=False,
            _temp_dir=folder,
            **NO_ACCELERATORS,
        ),
    ):
        yield


@contextlib.contextmanager
def joined(address: str) -> Iterator[None]:
    """Be a driver of the cluster at `HOST:PORT` for the block. `auto` is the cluster that this machine is a node of."""
    if address != "auto":
        _require_an_answer(address)
    _import_ray({name: os.environ.get(name, value) for name, value in _FOR_JOINING.items()})
    from ray._private.services import find_node_ids

    if not find_node_ids():  # Ray would wait a minute for one.
        raise InputError(
            "ray_failed",
            "This machine is no node of a Ray cluster. Run the command on the head node,"
            " or join first with: ray start --address HOST:PORT --num-cpus 0",
        )
    with _connected(f"The Ray cluster at {address} cannot be joined", address=address):
        yield


def _import_ray(variables: dict[str, str]) -> None:
    os.environ.update(_ALWAYS | variables)
    with _silence():
        importlib.import_module("ray")


def _require_an_answer(address: str) -> None:
    host, _, port = address.rpartition(":")
    if not host or "/" in host or not port.isdecimal() or not 0 < int(port) < 65536:
        raise InputError(
            "ray_failed",
            "A Ray address is local, auto, or the head node's HOST:PORT, such as head:6379, with no ray://.",
        )
    try:
        socket.create_connection((host.strip("[]"), int(port)), _ANSWER_SECONDS).close()
    except (OSError, UnicodeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError("ray_failed", f"No Ray cluster answers at {address}: {reason}.") from None


@contextlib.contextmanager
def _connected(failure: str, **options: Any) -> Iterator[None]:
    import ray
    from ray._private import worker

    # Whatever `log_to_driver` says, Ray prints news such as a node's death to standard output, among our results.
    worker.print_to_stdstream = _do_nothing
    with tempfile.TemporaryDirectory(prefix="neardup-") as empty:
        try:
            try:
                # Ray puts the current folder on the workers' import path, where a user's `json.py` would be run.
                with contextlib.chdir(empty), _keeping_the_sigterm_handler(), _silence():
                    ray.init(log_to_driver=False, logging_level=logging.CRITICAL, **options)
            except Exception as error:
                reason = str(error).strip().partition("\n")[0].rstrip(".")
                raise InputError("ray_failed", f"{failure}: {reason}.") from None
            yield
        finally:
            ray.shutdown()


@contextlib.contextmanager
def _silence() -> Iterator[None]:
    """Discard what Ray's compiled part prints until it has its log files, and all that its child processes print."""
    with contextlib.ExitStack() as stack, open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        for descriptor in (1, 2):
            kept = os.dup(descriptor)
            stack.callback(os.close, kept)
            stack.callback(os.dup2, kept, descriptor)
            os.dup2(nowhere.fileno(), descriptor)
        yield


@contextlib.contextmanager
def _keeping_the_sigterm_handler() -> Iterator[None]:
    handler = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        if threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGTERM, handler)


def _do_nothing(*arguments: object, **options: object) -> None:
    pass
