"""Run tasks on a Ray cluster. They share data through the work folder, and only small results pass through Ray."""

import contextlib
import importlib.metadata
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice
from typing import Any, NamedTuple

from neardup.batch.runners import machine, ray_cluster
from neardup.batch.runners.budget import LEAST_TASK_BYTES, MIB
from neardup.batch.runners.ray_worker import Setup, UnfitNodeError
from neardup.batch.tasks import Runner
from neardup.errors import InputError

_WORKER_BYTES = 256 * MIB
"""A worker with Ray, numba and the kernels loaded, and what a task holds beside the data that it counts."""
_LOCAL_RAY_BYTES = 544 * MIB
"""The driver, and the four processes of Ray's own that `local` starts."""
_RETRIES = 3
_POLL_SECONDS = 0.2
_SECONDS_TO_UNWIND = 5
_QUEUED_PER_CPU = 2
"""Tasks that wait keep the workers busy, and tell an autoscaler that more nodes are wanted."""


class _Node(NamedTuple):
    id: str
    name: str
    cpus: int
    memory: int


class _Cluster:
    """Sends calls to the workers, and turns what comes back into a result or an exception."""

    def __init__(self, setup: Setup) -> None:
        import ray

        self.ray = ray
        self._setup = setup
        self._version = importlib.metadata.version("neardup")
        self._task = ray.remote(num_cpus=1, max_retries=_RETRIES, retry_exceptions=False)(_entry_point())

    def nodes(self) -> list[_Node]:
        """Return the nodes that can run tasks."""
        return [
            _Node(node["NodeID"], _name_of(node), int(resources["CPU"]), int(resources.get("memory", 0)))
            for node in self.ray.nodes()
            if node["Alive"] and (resources := node["Resources"]).get("CPU", 0) >= 1
        ]

    def submit(self, call: Callable[[], Any] | None, **options: Any) -> Any:
        pickled = pickle.dumps(call) if call else None
        return self._task.options(name="neardup", **options).remote(self._version, pickle.dumps(self._setup), pickled)

    def result(self, reference: Any) -> Any:
        try:
            node_id, version, pickled = self.ray.get(reference)
        except self.ray.exceptions.RayError as error:
            raise InputError(
                "ray_failed",
                f"Ray could not finish a task ({type(error).__name__}), though one whose worker dies is tried"
                f" {_RETRIES + 1} times. If nodes ran out of memory, lower the bound. Ray's logs have the details.",
            ) from None
        if pickled is None:
            has = f"neardup {version}" if version else "no neardup"
            raise self._unfit(node_id, f"has {has}. Install neardup {self._version} on every node.")
        result, error_of_call = pickle.loads(pickled)
        if isinstance(error_of_call, UnfitNodeError):
            raise self._unfit(node_id, str(error_of_call))
        if error_of_call is not None:
            raise error_of_call
        return result

    def check_nodes(self, warn: Callable[[str], object]) -> list[_Node]:
        """Wait until a node has a CPU, have each set up a worker, and return them."""
        from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

        while not (nodes := self.nodes()):
            warn("The Ray cluster has no CPUs yet. Waiting for a node that has some.")
            self._finish([self.submit(None)])  # An autoscaler adds nodes only for tasks that wait.
        # These need no CPU, so a busy node answers too. The check of a node that has just died goes to another.
        places = [NodeAffinitySchedulingStrategy(node.id, soft=True) for node in nodes]
        self._finish([self.submit(None, num_cpus=0, scheduling_strategy=place) for place in places])
        return nodes

    def cancel(self, references: list[Any]) -> None:
        """Interrupt tasks, and give them a moment to remove their drafts. Kill those that take longer."""
        for force in (False, True):
            for reference in references:
                self.ray.cancel(reference, force=force)
            if references and not force:
                _, references = self.ray.wait(references, num_returns=len(references), timeout=_SECONDS_TO_UNWIND)

    def _finish(self, references: list[Any]) -> None:
        try:
            while references:
                ended, references = self.ray.wait(references, timeout=_POLL_SECONDS)
                for reference in ended:
                    self.result(reference)
        finally:
            self.cancel(references)

    def _unfit(self, node_id: str, problem: str) -> InputError:
        name = next((_name_of(node) for node in self.ray.nodes() if node["NodeID"] == node_id), node_id)
        return InputError("ray_failed", f"The Ray node {name} {problem}")


class _RayRunner:
    def __init__(self, cluster: _Cluster, workers: int, each: int, lone: int, idle: int, *, may_grow: bool) -> None:
        """`each` and `lone` are the memory of a worker's whole process, among others and by itself.

        `idle` is the part of it that is not the task's.
        """
        self._cluster = cluster
        self._may_grow = may_grow
        self._idle = idle
        self.workers = workers
        self.task_memory = each - idle
        self.lone_task_memory = lone - idle

    def reserve(self, documents: int, bytes_each: int) -> None:
        """Nothing is refused, since on a cluster only the workers have a bound."""

    def run(
        self, calls: Sequence[Callable[[], Any]], on_share: Callable[[int, float], object]
    ) -> Iterator[tuple[int, Any]]:
        return self._run(calls, on_share, self.task_memory)

    def run_alone(
        self, calls: Sequence[Callable[[], Any]], on_share: Callable[[int, float], object]
    ) -> Iterator[tuple[int, Any]]:
        """Ask Ray for the larger memory, so that it chooses a node with that much to spare."""
        for index, call in enumerate(calls):
            for _, result in self._run([call], partial(_share_of, on_share, index), self.lone_task_memory):
                yield index, result

    def _run(
        self, calls: Sequence[Callable[[], Any]], on_share: Callable[[int, float], object], memory: int
    ) -> Iterator[tuple[int, Any]]:
        cluster = self._cluster
        waiting = enumerate(calls)
        running: dict[Any, int] = {}
        most = self._most_in_flight()
        try:
            while True:
                for index, call in islice(waiting, max(0, most - len(running))):
                    running[cluster.submit(call, memory=memory + self._idle)] = index
                if not running:
                    return
                ended, _ = cluster.ray.wait(list(running), timeout=_POLL_SECONDS)
                if not ended:
                    on_share(next(iter(running.values())), 0)  # The listener may want to stop the run.
                    most = self._most_in_flight()
                for reference in ended:
                    yield running.pop(reference), cluster.result(reference)
        finally:
            cluster.cancel(list(running))

    def _most_in_flight(self) -> int:
        if not self._may_grow:
            return self.workers
        return _QUEUED_PER_CPU * max(self.workers, int(self._cluster.ray.cluster_resources().get("CPU", 0)))


class _LocalRayRunner(_RayRunner):
    def reserve(self, documents: int, bytes_each: int) -> None:
        """Take the driver's needs from the tasks, since here it is within the bound."""
        needed = documents * bytes_each
        missing = needed - (self.task_memory - LEAST_TASK_BYTES) * self.workers
        if missing > 0:
            raise InputError(
                "too_little_memory",
                f"The memory bound is too small for {documents:,} documents."
                f" Allow {missing // MIB + 1}M more, or use fewer workers.",
            )
        self.task_memory -= needed // self.workers
        self.lone_task_memory -= needed


@contextlib.contextmanager
def ray_runner(
    address: str,
    workers: int | None,
    memory: int | None,
    *,
    least_task_bytes: int = LEAST_TASK_BYTES,
    client_bytes: int = 0,
    environment: Mapping[str, str],
    prepare: Callable[[], object],
    warn: Callable[[str], object],
) -> Iterator[Runner]:
    """Yield a runner on the cluster at `address`, or on one that is started here if that is `local`.

    At most `workers` tasks run at once, and their processes together stay within `memory`. With `local`, so do the
    driver and Ray. Each worker first takes on `environment` and calls `prepare`, which must pickle, and may raise
    `UnfitNodeError`. Raise `InputError` if Ray is missing, or the cluster or the memory will not do.

    `client_bytes` is what each process needs to reach remote files.
    """
    ray_cluster.require_ray()
    setup = Setup((("OPENBLAS_NUM_THREADS", "1"), *environment.items()), pickle.dumps(prepare))
    idle, fixed = _WORKER_BYTES + client_bytes, _LOCAL_RAY_BYTES + client_bytes
    least = idle + least_task_bytes
    warn_of_fewer = warn if workers else lambda message: None
    if address == "local":
        bound = memory or max(machine.usable_memory() // 2, fixed + 2 * least)
        count = _workers_that_fit(workers or machine.usable_cores(), bound, fixed, least, warn_of_fewer)
        shared = bound - fixed
        with ray_cluster.started_here(count, shared):
            cluster = _Cluster(setup)
            # The first tasks check the only node, and so all the workers load their libraries at the same time.
            lone = shared - (count - 1) * idle
            yield _LocalRayRunner(cluster, count, shared // count // MIB * MIB, lone, idle, may_grow=False)
        return

    with ray_cluster.joined(address):
        cluster = _Cluster(setup)
        nodes = cluster.check_nodes(warn)
        count = workers or sum(node.cpus for node in nodes)
        # Every task fits every node, so that the run can go on whichever die.
        smallest = min(nodes, key=lambda node: node.memory)
        if smallest.memory < least:
            raise InputError(
                "too_little_memory",
                f"The Ray node {smallest.name} has {smallest.memory // MIB:,} MiB. A task needs {least // MIB} MiB.",
            )
        if memory is None:
            each = max(least, _rounded_down(min(node.memory // node.cpus for node in nodes) // 2))
            lone = max(each, _rounded_down(smallest.memory // 2))
        else:
            count = _workers_that_fit(count, memory, 0, least, warn_of_fewer)
            each = min(memory // count, max(least, _rounded_down(smallest.memory)))
            lone = max(each, min(memory - (count - 1) * idle, _rounded_down(smallest.memory // 2)))
        yield _RayRunner(cluster, count, each, lone, idle, may_grow=workers is None and memory is None)


def _share_of(on_share: Callable[[int, float], object], index: int, place: int, share: float) -> None:
    on_share(index, share)


def _workers_that_fit(wanted: int, bound: int, fixed: int, each: int, warn: Callable[[str], object]) -> int:
    fit = (bound - fixed) // each
    if fit < 1:
        raise InputError(
            "too_little_memory",
            f"The memory bound of {bound // MIB:,} MiB is too small for Ray."
            f" Allow {(fixed + each) // MIB + 16}M or more.",
        )
    if fit < wanted:
        warn(f"Using {fit} of the {wanted} workers, since no more fit in {bound // MIB:,} MiB.")
    return min(fit, wanted)


def _rounded_down(size: int) -> int:
    """Keep three binary digits. A node's memory is measured as it starts, and a run that resumes should cut alike."""
    dropped = max(0, size.bit_length() - 3)
    return size >> dropped << dropped


def _name_of(node: dict[str, Any]) -> str:
    return f"{node['NodeManagerHostname']} ({node['NodeManagerAddress']}, id {node['NodeID'][:8]})"


def _entry_point() -> Callable[[str, bytes, bytes | None], tuple[str, str | None, bytes | None]]:
    """Return the function that Ray runs. An inner one is sent as code, and so works on a node that lacks neardup."""

    def enter(wanted: str, pickled_setup: bytes, pickled_call: bytes | None) -> tuple[str, str | None, bytes | None]:
        import importlib.metadata
        import pickle

        import ray

        node_id = ray.get_runtime_context().get_node_id()
        version = next((each.version for each in importlib.metadata.distributions(name="neardup")), None)
        if version != wanted:
            return node_id, version, None
        from neardup.batch.runners import ray_worker

        return node_id, version, ray_worker.run(pickle.loads(pickled_setup), pickled_call)

    return enter
