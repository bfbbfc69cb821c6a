"""Look at the shards in a Redis, for what no route reports: the size of their logs, and how long they are locked."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import redis

from neardup_app.store.index.log import Directory
from neardup_app.store.state import LOCK_EXPIRY_FIELD, STATE_FIELDS, ShardState

_SECONDS_BETWEEN_SAMPLES = 0.001


class ShardProbe:
    """Reads the shards that exist when it is made, of all collections. It writes nothing."""

    def __init__(self, client: redis.Redis) -> None:
        self._client = client
        self._pages_keys = list(client.scan_iter("neardup:*:pages"))

    def log_entries(self) -> int:
        """Estimate how many index entries wait in the logs."""
        total = 0
        for pages_key in self._pages_keys:
            (stored,) = filter(None, self._client.hmget(pages_key, STATE_FIELDS))
            assert isinstance(stored, bytes)
            total += Directory.decode(ShardState.decode(stored).log).estimated_entries
        return total

    def locked_seconds(self, work: Callable[[], object]) -> float:
        """Call `work`, and return the time for which the shards were locked meanwhile, summed over the shards."""
        ended = threading.Event()
        with ThreadPoolExecutor(1) as pool:
            sampling = pool.submit(self._locked_seconds_until, ended)
            try:
                work()
            finally:
                ended.set()
        return sampling.result()

    def _locked_seconds_until(self, ended: threading.Event) -> float:
        # Redis answers nothing during a commit, which also unlocks the shard. A count of samples would miss that
        # time, so each answer stands for all the time until the next one.
        total = 0.0
        locked_shards = 0
        answered_at = time.perf_counter()
        while not ended.wait(_SECONDS_BETWEEN_SAMPLES):
            pipeline = self._client.pipeline(transaction=False)
            for pages_key in self._pages_keys:
                pipeline.hget(pages_key, LOCK_EXPIRY_FIELD)
            expiries = pipeline.execute()
            now = time.perf_counter()
            total += locked_shards * (now - answered_at)
            locked_shards = sum(int(expiry or 0) > 0 for expiry in expiries)
            answered_at = now
        return total
