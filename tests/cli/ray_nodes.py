"""A Ray cluster on loopback. It lives in a process of its own, which adds a node for each line that it reads."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

_QUICK_TO_NOTICE_DEATH = {
    "health_check_initial_delay_ms": 0,
    "health_check_period_ms": 300,
    "health_check_failure_threshold": 3,
}


class Nodes:
    """The head has no CPU."""

    def __init__(self, process):
        self._process = process
        self.address = json.loads(process.stdout.readline())
        self.raylets = []

    def add(self, **environment):
        """Add a node with one CPU, and return the process id of its raylet, which is the parent of its workers."""
        print(json.dumps(environment), file=self._process.stdin, flush=True)
        self.raylets.append(json.loads(self._process.stdout.readline()))
        return self.raylets[-1]

    def kill(self, raylet):
        self.raylets.remove(raylet)
        os.kill(raylet, signal.SIGKILL)


@contextlib.contextmanager
def ray_nodes():
    with tempfile.TemporaryDirectory(prefix="ray-", dir="/tmp") as folder:
        command = [sys.executable, "-P", __file__, folder]
        environment = os.environ | {"RAY_AUTH_MODE": "disabled"}
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, cwd=folder, env=environment, start_new_session=True, **pipes) as process:
            try:
                yield Nodes(process)
            finally:
                process.communicate()
                # The agent of a raylet that was killed may live on.
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)


def _serve(folder):
    from neardup.batch.runners import ray_cluster

    # A duplicate is not inherited, so the pipe closes when this process ends.
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    ray_cluster.prepare_for_own_nodes()
    from ray._private.node import Node
    from ray._private.parameter import RayParams

    def start(*, head, **options):
        sizes = {"memory": 2 << 30, "object_store_memory": 80 << 20, "min_worker_port": 0, "max_worker_port": 0}
        parameters = RayParams(temp_dir=str(Path(folder)), **sizes, **ray_cluster.NO_ACCELERATORS, **options)
        return Node(parameters, head=head, shutdown_at_exit=False)

    nodes = [start(head=True, num_cpus=0, include_dashboard=False, _system_config=_QUICK_TO_NOTICE_DEATH)]
    try:
        print(json.dumps(nodes[0].gcs_address), file=replies)
        for line in sys.stdin:
            nodes.append(start(head=False, num_cpus=1, gcs_address=nodes[0].gcs_address, env_vars=json.loads(line)))
            print(nodes[-1].all_processes["raylet"][0].process.pid, file=replies)
    finally:
        for node in reversed(nodes):
            node.kill_all_processes(check_alive=False, wait=True)


if __name__ == "__main__":
    _serve(sys.argv[1])
