"""What everything in one process of the service shares."""

from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import NamedTuple

from neardup.documents import Limits
from neardup_app.config import Config
from neardup_app.service.full_disk import is_disk_full
from neardup_app.service.stats_buffer import StatsBuffer
from neardup_app.store.catalog import Catalog
from neardup_app.store.collection import Collection
from neardup_app.store.index.prefilter import Prefilters
from neardup_app.store.jobs import Jobs
from neardup_app.store.redis.connection import Redis
from neardup_app.store.shard import Shard


class LongBucket(NamedTuple):
    """A bucket with more members to anchor than a writer sees to, which is left to the janitor."""

    collection: Collection
    shard: Shard
    key: int


@dataclass
class Context:
    config: Config
    redis: Redis
    catalog: Catalog
    jobs: Jobs
    stats_buffer: StatsBuffer
    anchor_backlog: set[LongBucket] = field(default_factory=set)

    @classmethod
    def connect(cls, config: Config) -> "Context":
        assert config.redis_url, "the embedded server is started, and its URL filled in, before this"
        is_full = partial(is_disk_full, config.redis_url)
        redis = Redis(config.redis_url, config.redis_timeout, config.wait_replicas, is_disk_full=is_full)
        prefilters = Prefilters(config.prefilter_bytes, config.prefilter_rate)
        catalog = Catalog(redis, prefilters, config.mirror_bytes, config.keep_format)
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
