"""What everything in one process of the service shares."""

from dataclasses import dataclass
from functools import cached_property, partial

from neardup.documents import Limits
from neardup_app.config import Config
from neardup_app.service.full_disk import is_disk_full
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
    def connect(cls, config: Config) -> "Context":
        assert config.redis_url, "the embedded server is started, and its URL filled in, before this"
        is_full = partial(is_disk_full, config.redis_url)
        redis = Redis(config.redis_url, config.redis_timeout, config.wait_replicas, is_disk_full=is_full)
        catalog = Catalog(redis, Prefilters(config.prefilter_bytes, config.prefilter_rate))
        return cls(config, redis, catalog, Jobs(redis, config.job_ttl_seconds), StatsBuffer())

    @cached_property
    def limits(self) -> Limits:
        return Limits(
            content_bytes=self.config.max_document_bytes,
            id_bytes=self.config.max_id_bytes,
            metadata_bytes=self.config.max_metadata_bytes,
            metadata_depth=self.config.max_metadata_depth,
        )

    async def close(self) -> None:
        await self.stats_buffer.flush()
        await self.catalog.prefilters.close()
        await self.redis.close()
