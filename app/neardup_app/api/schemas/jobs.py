"""The replies that describe jobs and their results."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, RootModel, WithJsonSchema

from neardup_app.api.schemas.codes import AnyErrorCode
from neardup_app.api.schemas.collections import Collection
from neardup_app.api.schemas.overlaps import Overlap, PassagesSummary
from neardup_app.api.schemas.search import FieldScores, IncludedDifferences, IncludedText
from neardup_app.api.schemas.stats import SimilarPair
from neardup_app.api.schemas.summaries import ClustersSummary, PairsSummary
from neardup_app.service.jobs.clusters import ClustersJob
from neardup_app.service.jobs.pairs import PairsJob
from neardup_app.service.jobs.passages import PassagesJob
from neardup_app.service.jobs.rebuild_settings import RebuildJob
from neardup_app.store.jobs import Status


class Progress(BaseModel):
    """Says how far a job has come. The total is null until it is known."""

    done: int
    total: int | None


class JobError(BaseModel):
    """Says why a job failed."""

    code: AnyErrorCode
    detail: str


class _Job(BaseModel):
    id: str
    collection: str
    status: Status
    progress: Progress
    created_at: datetime
    finished_at: datetime | None
    error: JobError | None


class JobOfPairs(_Job):
    """Describes a `pairs` job. Each line of its result is an `ExplainedPair`."""

    kind: Literal["pairs"]
    request: PairsJob
    summary: PairsSummary | None


class JobOfClusters(_Job):
    """Describes a `clusters` job. Each line of its result is a `Cluster`."""

    kind: Literal["clusters"]
    request: ClustersJob
    summary: ClustersSummary | None


class JobOfPassages(_Job):
    """Describes a `passages` job. Each line of its result is an `Overlap`."""

    kind: Literal["passages"]
    request: PassagesJob
    summary: PassagesSummary | None


class JobOfRebuild(_Job):
    """Describes a `rebuild` job. The rebuilt `Collection` is both its summary and the one line of its result."""

    kind: Literal["rebuild"]
    request: RebuildJob
    summary: Collection | None


class Job(RootModel[Annotated[JobOfPairs | JobOfClusters | JobOfPassages | JobOfRebuild, Field(discriminator="kind")]]):
    """Describes a job, and the `request` that started it. It has a `summary` on success, and an `error` on failure."""


class ExplainedPair(SimilarPair):
    """Holds a pair that a job found. `include`, `fields` and decisions each add to it."""

    decided: bool | None = Field(default=None, description="This is present if a reviewer called the two duplicates.")
    fields: FieldScores = None
    a_text: str | None = Field(default=None, description="If `include` names `text`, this is the text of `a`.")
    text: str | None = Field(default=None, description="If `include` names it, this is the text of `b`.")
    differences: IncludedDifferences = None


IncludedMetadata = Annotated[
    dict[str, Any] | None,
    # Unlike the other optional fields of replies, this one can be null as well as absent.
    WithJsonSchema({"type": ["object", "null"], "additionalProperties": True}),
    Field(description="This is present if `include` names it, and null if the document was deleted during the job."),
]


class Link(BaseModel):
    """Names the member through which a duplicate joined its cluster, and gives the similarity of the two."""

    id: str
    similarity: float


class Duplicate(BaseModel):
    """Names a member of a cluster, and gives its similarity to the keeper."""

    id: str
    similarity: float
    link: Link | None = Field(default=None, description="This is present with the method `components`.")
    decided: bool | None = Field(default=None, description="This is present if a reviewer called it a duplicate.")
    fields: FieldScores = None
    text: IncludedText = None
    differences: IncludedDifferences = None
    metadata: IncludedMetadata = None


class Cluster(BaseModel):
    """Names the document to keep, and lists its duplicates."""

    keep: str
    decided: bool | None = Field(default=None, description="This is present if a decision keeps the keeper.")
    text: IncludedText = None
    metadata: IncludedMetadata = None
    duplicates: list[Duplicate]


class ResultLine(RootModel[ExplainedPair | Cluster | Overlap | Collection]):
    """Holds one line of a job's result. The job's `kind` says which of these it is."""
