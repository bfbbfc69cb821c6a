"""Define what calls return. The fields are named as in the HTTP API."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]


@dataclass(frozen=True, slots=True, kw_only=True)
class Health:
    """The state of the service, with `warnings` about anything that needs attention."""

    status: str
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True, slots=True, kw_only=True)
class Collection:
    """A collection with its number of documents and its effective settings.

    `create_collection(other, **settings)` makes another like it. `format` is the version of its stored format.
    """

    name: str
    documents: int
    settings: dict[str, Any]
    boilerplate_shingles: int
    created_at: datetime
    format: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Collections:
    """The collections that the API key may use.

    `unreadable` has the `name`, `code` and `detail` of each one that the service cannot open.
    """

    collections: list[Collection]
    unreadable: list[dict[str, Any]]


@dataclass(frozen=True, slots=True, kw_only=True)
class Document:
    """A stored document, which has a text, tokens or a signature, unless its collection compares fields.

    `sketch` stands in for a text that is not stored. `ttl_seconds` is the lifetime that is left.
    """

    id: str
    text: str | None = None
    tokens: list[str] | None = None
    signature: list[int] | None = None
    sketch: str | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    ttl_seconds: float | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class FileWarning:
    """Why a result, such as that for a file, may mislead. `code` is stable; `detail` names the cause and the cure."""

    code: str
    detail: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Match:
    """A stored near duplicate. `exact` is false if `similarity` is an estimate.

    `text` and `differences` are set if `include` asked for them. `differences` has `only_in_a` for the query and
    `only_in_b` for this document, each with `words`, `numbers` and `symbols`, and `truncated`. In a collection that
    compares fields, `fields` has the score of each that both sides have. Only `query_collections` sets `collection`.
    """

    id: str
    similarity: float
    exact: bool
    metadata: dict[str, Any]
    text: str | None = None
    differences: dict[str, Any] | None = None
    fields: dict[str, float] | None = None
    collection: str | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Added:
    """The outcome of `add`, with the document's near duplicates among the others.

    `duplicate_of` names the match for which the document was skipped. `truncated` is as in `Answer`: with
    `on_duplicate="skip"`, the document may then have been stored although it has a near duplicate.
    """

    id: str
    status: Literal["created", "updated", "unchanged", "skipped"]
    duplicate_of: str | None = None
    matches: list[Match]
    truncated: bool
    warnings: list[FileWarning] = field(default_factory=list)


@dataclass(frozen=True, slots=True, kw_only=True)
class UpdatedMetadata:
    """The outcome of `update_metadata`, with all the metadata that the document now has."""

    id: str
    status: Literal["updated", "unchanged"]
    metadata: dict[str, Any]


@dataclass(frozen=True, slots=True, kw_only=True)
class Imported:
    """The outcome of one document of an import. With the status `error`, `code` and `detail` say why.

    `position` counts the documents of the whole import from 0. `line` counts from 1, and is set for a file only.
    In an archive, it is a line of the file whose path is `member`. `truncated` is as in `Added`. It can be true only
    with `on_duplicate="skip"` or `matches`, since no other import looks for matches.
    """

    position: int
    line: int | None = None
    member: str | None = None
    id: str | None
    status: Literal["created", "updated", "unchanged", "skipped", "error"]
    duplicate_of: str | None = None
    matches: list[Match] = field(default_factory=list)
    truncated: bool = False
    code: str | None = None
    detail: str | None = None
    warnings: list[FileWarning] = field(default_factory=list)


@dataclass(frozen=True, slots=True, kw_only=True)
class ImportSummary:
    """How many documents of an import had each outcome, and the results of those with an error or with warnings.

    `truncated` counts the created and updated documents that had too many candidates to check them all. Even with
    `on_duplicate="skip"`, they may have a near duplicate. `on_result` sees which they are.
    """

    created: int
    updated: int
    unchanged: int
    skipped: int
    errors: list[Imported]
    warnings: list[Imported] = field(default_factory=list)
    truncated: int = 0


@dataclass(frozen=True, slots=True, kw_only=True)
class Answer:
    """The near duplicates of a query, best first.

    `truncated` is true when there were too many candidates to check them all, so that a match may be missing. Ignoring
    a shared footer as `boilerplate`, or a `scope`, makes them fewer.

    `expected_recall` is the chance that the index finds a document that is exactly at the query's threshold. In a
    truncated answer it is lower, and cautious: it leaves out the crowded buckets, and what is found through a
    document's own shingles.
    """

    matches: list[Match]
    truncated: bool
    expected_recall: float
    warnings: list[FileWarning] = field(default_factory=list)


@dataclass(frozen=True, slots=True, kw_only=True)
class Passage:
    """A passage that two texts share: `a[a_start:a_end]` corresponds to `b[b_start:b_end]`."""

    a_start: int
    a_end: int
    b_start: int
    b_end: int


@dataclass(frozen=True, slots=True, kw_only=True)
class Comparison:
    """How alike two texts are. `a_in_b` is the share of `a` that is also in `b`, and `b_in_a` the reverse.

    With `same_numbers`, `numbers_agree` says whether the numbers of one text are all in the other. `differences` is as
    in `Match`.
    """

    similarity: float
    a_in_b: float
    b_in_a: float
    passages: list[Passage]
    numbers_agree: bool | None = None
    differences: dict[str, Any] | None = None
    warnings: list[FileWarning] = field(default_factory=list)


@dataclass(frozen=True, slots=True, kw_only=True)
class Source:
    """A stored document that shares passages with a query. The query is side `a` of each passage.

    The passages cover `containment` of the query and `source_containment` of this document.
    """

    id: str
    containment: float
    source_containment: float
    passages: list[Passage]
    metadata: dict[str, Any]


@dataclass(frozen=True, slots=True, kw_only=True)
class Sources:
    """The documents that share passages with a query, best first.

    `truncated` is true when a source may be missing: there were too many to align, or the query has a passage that more
    than 1,000 documents hold.
    """

    sources: list[Source]
    truncated: bool
    warnings: list[FileWarning] = field(default_factory=list)


@dataclass(frozen=True, slots=True, kw_only=True)
class Plan:
    """Bands and rows, and the `recall` that they reach at the `threshold`.

    Each point of `curve` has a `similarity` and the `chance` that such a pair becomes a candidate pair.
    """

    threshold: float
    bands: int
    rows: int
    hashes: int
    recall: float
    curve: list[dict[str, float]]


@dataclass(frozen=True, slots=True, kw_only=True)
class FrequentShingles:
    """The shingles that the most documents hold. Each of `shingles` has a `text` and a `count`.

    A count is an estimate: with the chance `confidence`, it is too high by at most `error_bound`.
    """

    shingles: list[dict[str, Any]]
    documents_counted: int
    error_bound: int
    confidence: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Stats:
    """The sizes and memory of a collection, and estimates of its duplicates, each with its error."""

    documents: int
    memory: dict[str, Any]
    shards: list[dict[str, Any]]
    crowded_buckets: list[dict[str, Any]]
    distinct_texts: dict[str, Any]
    recent_duplicates: dict[str, Any]
    sampled_pairs: list[dict[str, Any]]


@dataclass(frozen=True, slots=True, kw_only=True)
class Job:
    """The state of a job. `progress` has `done` and `total`; `error` has `code` and `detail`.

    `request` has the kind and the options with which the job was started.

    The `summary` of a `clusters` job has `advice`: where the settings may mislead, and the `settings` that would help.
    That of a `pairs` or `clusters` job counts as `crowded_documents` those that had too many candidates to check them
    all, and its `expected_recall` is lowered by their share.
    """

    id: str
    kind: str
    collection: str
    status: JobStatus
    progress: dict[str, Any]
    created_at: datetime
    finished_at: datetime | None
    summary: dict[str, Any] | None
    error: dict[str, Any] | None
    request: dict[str, Any] | None = None


@dataclass(frozen=True, slots=True, kw_only=True)
class Decision:
    """A reviewer's verdict on some documents.

    The documents in one of `groups` are duplicates, and the first is kept. Those in different groups are distinct.
    """

    id: str
    groups: list[list[str]]
    decided_at: datetime


@dataclass(frozen=True, slots=True, kw_only=True)
class RecordsPreview:
    """What a file of records holds. `records` is their number.

    Each of `columns` has a `name`, `filled` and `is_unique`. Each of `rows` has a `line`, an `id` and its `values`.
    `suggested` has the `preset`, `id_field`, `text_fields` and `fields` that seem to fit.
    """

    format: str
    records: int
    columns: list[dict[str, Any]]
    rows: list[dict[str, Any]]
    suggested: dict[str, Any]
    warnings: list[FileWarning] = field(default_factory=list)
