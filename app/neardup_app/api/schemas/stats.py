"""The replies that give a collection's statistics."""

from typing import Literal

from pydantic import BaseModel, Field


class FrequentShingle(BaseModel):
    """Gives a shingle and the estimated number of documents that hold it."""

    text: str
    count: int


class FrequentShingles(BaseModel):
    """Lists the shingles that the most documents hold."""

    shingles: list[FrequentShingle]
    documents_counted: int
    error_bound: int = Field(description="A count is too high by more than this with a chance of 1 - `confidence`.")
    confidence: float


class Memory(BaseModel):
    """Estimates the memory that the collection takes in Redis. The sizes are null if Redis refuses MEMORY USAGE."""

    redis_bytes: int | None
    bytes_per_document: float | None
    relative_error: float


class PrefilterStats(BaseModel):
    """Describes the Bloom filter that a worker keeps for a shard."""

    bytes: int
    false_positive_rate: float


class ShardStats(BaseModel):
    """Gives the size of one shard and of its index."""

    documents: int
    pages: int
    entries: int = Field(description="These are in the pages, where a crowded bucket counts as one, or in the log.")
    log_entries: int = Field(default=0, description="This many of the entries are in the log, waiting to be merged.")
    prefilter: PrefilterStats | None = Field(description="This is the prefilter of the worker that answered.")


class CrowdedBucket(BaseModel):
    """Describes a bucket of the index that unusually many documents share."""

    documents: int
    kind: Literal["same_text", "band", "passage"]
    example: str = Field(description="This is the id of the newest document in the bucket.")


class DistinctTexts(BaseModel):
    """Estimates how many different texts were offered, including skipped and deleted ones."""

    estimate: int
    relative_error: float


class RecentDuplicates(BaseModel):
    """Estimates the share of recent writes that had a match."""

    writes: int = Field(description="This many of the latest writes that looked for matches are covered, up to 10,000.")
    share: float | None
    error: float


class SimilarPair(BaseModel):
    """Gives the ids of two documents and their similarity."""

    a: str
    b: str
    similarity: float


class SampledRange(BaseModel):
    """Holds a sample of the pairs that were seen with a similarity from `low` to `high`."""

    low: float
    high: float
    seen: int
    pairs: list[SimilarPair]


class Stats(BaseModel):
    """Holds a collection's statistics. Each estimate comes with its error."""

    documents: int
    memory: Memory
    shards: list[ShardStats]
    crowded_buckets: list[CrowdedBucket]
    distinct_texts: DistinctTexts
    recent_duplicates: RecentDuplicates
    sampled_pairs: list[SampledRange]
