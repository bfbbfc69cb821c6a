"""What the use cases of one process share."""

import time
from dataclasses import dataclass

from neardup_app.config import Config
from neardup_app.service.stats_buffer import StatsBuffer
from neardup_app.store.catalog import Catalog
from neardup_app.store.index.prefilter import Prefilters
from neardup_app.store.jobs import Jobs
from neardup_app.store.redis.connection import Redis


@dataclass
class Context:
    config: Config
    redis: Redis
    catalog: Catalog
    jobs: Jobs
    stats_buffer: StatsBuffer

    @classmethod
    def connect(cls, settings: Config) -> "Context":
        assert settings.redis_url, "the embedded server is started, and its URL filled in, before this"
        redis = Redis(settings.redis_url, settings.redis_timeout, settings.wait_replicas)
        catalog = Catalog(redis, Prefilters(settings.prefilter_bytes, settings.prefilter_rate))
        return cls(settings, redis, catalog, Jobs(redis, settings.job_ttl_seconds), StatsBuffer())

    async def close(self) -> None:
        await self.stats_buffer.flush()
        await self.catalog.prefilters.close()
        await self.redis.close()


def now_ms() -> int:
    return time.time_ns() // 1_000_000
