"""Import into a large collection with several importers, workers and shards, and compute what limits them.

The corpus fills the collection, and the importers then send generated texts. Each worker is a service with a port of
its own, since processes that share a port would get the importers by chance.

A small machine runs out of cores before more workers can add up. So the suite also computes two ceilings, which it does
not reach: the rate at which a shard would be locked all the time, and the rate at which Redis would use a whole core.
The first is cautious, because a lock also lasts while its worker waits for a core or works on other shards.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

from benchmarks import corpus
from benchmarks.costs import Cost, Deployment
from benchmarks.servers import Service, start_redis, start_service
from benchmarks.shard_probe import ShardProbe
from benchmarks.timing import Stopwatch, show

COLLECTION = "large"
SHARD_COUNTS = (1, 4)
ROUNDS = 3
STORED_FOR_EACH_NEW = 5
"""Each measurement imports a fifth as many documents as the collection had at first."""


class Team(NamedTuple):
    importers: int
    workers: int

    def __str__(self) -> str:
        return f"{_counted(self.importers, 'importer')}, {_counted(self.workers, 'worker')}"


TEAMS = (Team(1, 1), Team(4, 1), Team(4, 2))
"""One importer has no use for a second worker."""


def run(texts: list[str]) -> None:
    for shards in SHARD_COUNTS:
        with (
            start_redis() as server,
            start_service("--redis-url", server.url) as first,
            start_service("--redis-url", server.url) as second,
        ):
            first.call("PUT", COLLECTION, {"shards": shards})
            # Both workers take part, so that neither is measured while it is cold.
            _import_together([first, second], [corpus.ndjson(texts[half::2], f"old{half}-") for half in (0, 1)])
            new_count = max(4, len(texts) // STORED_FOR_EACH_NEW)
            _measure(Deployment(server, [first, second]), shards, new_count)
            stored = first.call("GET", f"{COLLECTION}/stats")["documents"]
            show("  the collection grew", f"from {len(texts):,} to {stored:,} documents")


def _measure(deployment: Deployment, shards: int, count: int) -> None:
    """Let each team import `count` documents in each round. They take turns, because the collection grows."""
    seeds = itertools.count(1)
    costs: dict[Team, list[Cost]] = {team: [] for team in TEAMS}
    for _ in range(ROUNDS):
        for team in TEAMS:
            costs[team].append(deployment.measure(count, _new_import(deployment, team, count, seeds)))

    means = {team: Cost.mean_of(rounds) for team, rounds in costs.items()}
    alone = means[TEAMS[0]]
    for team, cost in means.items():
        show(f"{_counted(shards, 'shard')}, {team}", str(cost))
        conflicts = cost.conflicts * count * ROUNDS
        show("  beside one importer", f"{alone.seconds / cost.seconds:.2f}x the rate, {conflicts:.0f} conflicts")
        show("  ceiling of one Redis, computed", f"{1 / cost.redis_cpu_seconds:7,.0f}/s")

    # Sampling the locks costs CPU time, so it has imports of its own.
    for team in (TEAMS[0], TEAMS[-1]):
        work = _new_import(deployment, team, count, seeds)
        _measure_locks(f"{_counted(shards, 'shard')}, {team}", deployment, work, shards, count)


def _measure_locks(label: str, deployment: Deployment, work: Callable[[], None], shards: int, count: int) -> None:
    probe = ShardProbe(deployment.server.client)
    with Stopwatch() as watch:
        locked_seconds = probe.locked_seconds(work)
    show(f"{label}: a shard is locked", f"{locked_seconds / shards / watch.seconds:.0%} of the time")
    if locked_seconds:
        ceiling = count / locked_seconds
        of_all = f", and {shards * ceiling:,.0f}/s for all {shards}" if shards > 1 else ""
        show("  ceiling of one shard, computed", f"{ceiling:7,.0f}/s{of_all}")


def _new_import(deployment: Deployment, team: Team, count: int, seeds: Iterator[int]) -> Callable[[], None]:
    """Generate `count` new documents, and return a function by which the team imports them."""
    seed = next(seeds)
    texts = corpus.generate(count, words=corpus.SHORT_WORDS, seed=seed)
    bodies = [corpus.ndjson(texts[each :: team.importers], f"{seed}-{each}-") for each in range(team.importers)]
    return partial(_import_together, deployment.workers[: team.workers], bodies)


def _import_together(workers: Sequence[Service], bodies: list[bytes]) -> None:
    """Send all the bodies at once, dealt out to the workers."""
    with ThreadPoolExecutor(len(bodies)) as pool:
        imports = [
            pool.submit(worker.import_documents, COLLECTION, body)
            for worker, body in zip(itertools.cycle(workers), bodies)
        ]
    for each in imports:
        each.result()


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"
