"""What calls return."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal


@dataclass(frozen=True, slots=True, kw_only=True)
class Health:
    status: str
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, slots=True, kw_only=True)
class Collection:
    """`create_collection(other, **settings)` makes another like it."""

    name: str
    documents: int
    settings: dict[str, Any]
    boilerplate_shingles: int
    created_at: datetime
    format: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Collections:
    """`unreadable` has the `name`, `code` and `detail` of each that the service cannot open."""

    collections: list[Collection]
    unreadable: list[dict[str, Any]]


@dataclass(frozen=True, slots=True, kw_only=True)
class Document:
    """`sketch` stands in for a text that is not stored. `ttl_seconds` is what is left."""

    id: str
    text: str | None = None
    tokens: list[str] | None = None
    signature: list[int] | None = None
    sketch: str | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    ttl_seconds: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Match:
    id: str
    similarity: float
    exact: bool
    metadata: dict[str, Any]


@dataclass(frozen=True, slots=True, kw_only=True)
class Added:
    id: str
    status: Literal["created", "updated", "unchanged", "skipped"]
    duplicate_of: str | None = None
    matches: list[Match]
    truncated: bool


@dataclass(frozen=True, slots=True, kw_only=True)
class Imported:
    """`position` counts the documents of the whole import from 0. `line`, in a file only, counts from 1."""

    position: int
    line: int | None = None
    id: str | None
    status: Literal["created", "updated", "unchanged", "skipped", "error"]
    duplicate_of: str | None = None
    matches: list[Match] = field(default_factory=list)
    truncated: bool = False
    code: str | None = None
    detail: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class ImportSummary:
    created: int
    updated: int
    unchanged: int
    skipped: int
    errors: list[Imported]


@dataclass(frozen=True, slots=True, kw_only=True)
class Answer:
    """`truncated` is true when a cap on candidates may have hidden a better match."""

    matches: list[Match]
    truncated: bool
    expected_recall: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Passage:
    """`a[a_start:a_end]` corresponds to `b[b_start:b_end]`."""

    a_start: int
    a_end: int
    b_start: int
    b_end: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Comparison:
    similarity: float
    a_in_b: float
    b_in_a: float
    passages: list[Passage]


@dataclass(frozen=True, slots=True, kw_only=True)
class Source:
    """The passages cover `containment` of the query, which is side `a`, and `source_containment` of this document."""

    id: str
    containment: float
    source_containment: float
    passages: list[Passage]
    metadata: dict[str, Any]


@dataclass(frozen=True, slots=True, kw_only=True)
class Sources:
    sources: list[Source]
    truncated: bool


@dataclass(frozen=True, slots=True, kw_only=True)
class Plan:
    """Each point of `curve` has a `similarity` and the `chance` that such a pair is proposed."""

    threshold: float
    bands: int
    rows: int
    hashes: int
    recall: float
    curve: list[dict[str, float]]


@dataclass(frozen=True, slots=True, kw_only=True)
class FrequentShingles:
    """Each of `shingles` has a `text` and a `count`."""

    shingles: list[dict[str, Any]]
    documents_counted: int
    error_bound: int
    confidence: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Stats:
    documents: int
    memory: dict[str, Any]
    shards: list[dict[str, Any]]
    crowded_buckets: list[dict[str, Any]]
    distinct_texts: dict[str, Any]
    recent_duplicates: dict[str, Any]
    sampled_pairs: list[dict[str, Any]]


@dataclass(frozen=True, slots=True, kw_only=True)
class Job:
    """`progress` has `done` and `total`; `error` has `code` and `detail`."""

    id: str
    kind: str
    collection: str
    status: Literal["queued", "running", "succeeded", "failed", "cancelled"]
    progress: dict[str, Any]
    created_at: datetime
    finished_at: datetime | None
    summary: dict[str, Any] | None
    error: dict[str, Any] | None
