"""What the use cases of one process share."""

import time
from dataclasses import dataclass

from app.service.tally import Tallies
from app.settings import Settings
from app.store.catalog import Catalog
from app.store.connection import Redis
from app.store.jobs import Jobs
from app.store.prefilter import Prefilters


@dataclass
class Context:
    settings: Settings
    redis: Redis
    catalog: Catalog
    jobs: Jobs
    tallies: Tallies

    @classmethod
    def connect(cls, settings: Settings) -> "Context":
        assert settings.redis_url, "the embedded server is started, and its URL filled in, before this"
        redis = Redis(settings.redis_url, settings.redis_timeout, settings.wait_replicas)
        catalog = Catalog(redis, Prefilters(settings.prefilter_bytes, settings.prefilter_rate))
        return cls(settings, redis, catalog, Jobs(redis, settings.job_ttl_seconds), Tallies())

    async def close(self) -> None:
        await self.tallies.flush()
        await self.catalog.prefilters.close()
        await self.redis.close()


def now_ms() -> int:
    return time.time_ns() // 1_000_000
