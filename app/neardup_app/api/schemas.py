"""The shapes of replies, and of the few bodies that no use case owns. Replies are built as plain data, for speed."""

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

from neardup_app.service.requests import Id, Many, Request, Seconds, Signature, Tokens
from neardup_app.service.search.querying import Query
from neardup_app.store.collection_record import CollectionSettings
from neardup_app.store.jobs import Status


class NewDocument(Request):
    """One of `text`, `tokens` and `signature`, as the collection's unit asks."""

    id: Id | None = Field(
        default=None, description="Any string. A number is taken as its string; a missing id is generated."
    )
    text: str | None = None
    tokens: Tokens | None = None
    signature: Signature | None = None
    sketch: str | None = Field(default=None, description="As exported from a collection without stored text.")
    metadata: dict[str, Any] | None = None
    ttl_seconds: Seconds | None = None


class Queries(Request):
    queries: Many[Query]


class Ids(Request):
    ids: Many[Id]


class Problem(BaseModel):
    type: str
    title: str
    status: int
    code: str = Field(description="Stable, for programs.")
    detail: str = Field(description="The cause and the cure, for people.")


class Health(BaseModel):
    status: str
    warnings: list[str] = []


class Collection(CollectionSettings):
    name: str
    documents: int
    boilerplate_shingles: int
    created_at: datetime
    format: int


class Unreadable(BaseModel):
    name: str
    code: str
    detail: str


class Collections(BaseModel):
    collections: list[Collection]
    unreadable: list[Unreadable]


class Match(BaseModel):
    id: str
    similarity: float
    exact: bool
    metadata: dict[str, Any]


class Added(BaseModel):
    id: str
    status: Literal["created", "updated", "unchanged", "skipped"]
    duplicate_of: str | None = None
    matches: list[Match]
    truncated: bool


class Imported(BaseModel):
    line: int
    id: str | None
    status: Literal["created", "updated", "unchanged", "skipped", "error"]
    duplicate_of: str | None = None
    matches: list[Match] | None = None
    truncated: bool | None = None
    code: str | None = None
    detail: str | None = None


class Document(BaseModel):
    id: str
    text: str | None = None
    tokens: list[str] | None = None
    signature: list[int] | None = None
    sketch: str | None = Field(default=None, description="Stands in for a text that is not stored.")
    metadata: dict[str, Any]
    ttl_seconds: float | None = Field(default=None, description="What is left of it.")


class Page(BaseModel):
    documents: list[Document]
    next_cursor: str | None


class Deleted(BaseModel):
    deleted: int


class Answer(BaseModel):
    matches: list[Match]
    truncated: bool = Field(description="A cap on candidates may have hidden a better match.")
    expected_recall: float = Field(description="The chance that a document exactly at the threshold is proposed.")


class Answers(BaseModel):
    results: list[Answer]


class Passage(BaseModel):
    a_start: int
    a_end: int
    b_start: int
    b_end: int


class Comparison(BaseModel):
    similarity: float
    a_in_b: float
    b_in_a: float
    passages: list[Passage]


class Source(BaseModel):
    id: str
    containment: float = Field(description="The share of the query that the passages cover.")
    source_containment: float = Field(description="The share of the source that they cover.")
    passages: list[Passage]
    metadata: dict[str, Any]


class Sources(BaseModel):
    sources: list[Source]
    truncated: bool


class Extracted(BaseModel):
    text: str


class CurvePoint(BaseModel):
    similarity: float
    chance: float


class Plan(BaseModel):
    threshold: float
    bands: int
    rows: int
    hashes: int
    recall: float = Field(description="The chance at the threshold.")
    curve: list[CurvePoint]


class FrequentShingle(BaseModel):
    text: str
    count: int


class FrequentShingles(BaseModel):
    shingles: list[FrequentShingle]
    documents_counted: int
    error_bound: int = Field(description="A count is too high by more than this with a chance of 1 - `confidence`.")
    confidence: float


class Memory(BaseModel):
    redis_bytes: int
    bytes_per_document: float | None
    relative_error: float


class PrefilterStats(BaseModel):
    bytes: int
    false_positive_rate: float


class ShardStats(BaseModel):
    documents: int
    pages: int
    entries: int
    prefilter: PrefilterStats | None = Field(description="That of the worker which answered.")


class CrowdedBucket(BaseModel):
    documents: int
    kind: Literal["same_text", "band", "passage"]
    example: str = Field(description="The id of its newest document.")


class DistinctTexts(BaseModel):
    estimate: int
    relative_error: float


class RecentDuplicates(BaseModel):
    writes: int = Field(description="The latest writes that looked for matches, up to 10,000.")
    share: float | None
    error: float


class SimilarPair(BaseModel):
    a: str
    b: str
    similarity: float


class SampledRange(BaseModel):
    low: float
    high: float
    seen: int
    pairs: list[SimilarPair]


class Stats(BaseModel):
    documents: int
    memory: Memory
    shards: list[ShardStats]
    crowded_buckets: list[CrowdedBucket]
    distinct_texts: DistinctTexts
    recent_duplicates: RecentDuplicates
    sampled_pairs: list[SampledRange]


class Progress(BaseModel):
    done: int
    total: int | None


class JobError(BaseModel):
    code: str
    detail: str


class Job(BaseModel):
    id: str
    kind: Literal["pairs", "clusters", "rebuild"]
    collection: str
    status: Status
    progress: Progress
    created_at: datetime
    finished_at: datetime | None
    summary: dict[str, Any] | None
    error: JobError | None


class Duplicate(BaseModel):
    id: str
    similarity: float


class Cluster(BaseModel):
    keep: str
    duplicates: list[Duplicate]
