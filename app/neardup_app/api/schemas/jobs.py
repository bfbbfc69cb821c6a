"""The replies that describe jobs and their results."""

from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from neardup_app.api.schemas.search import FieldScores, IncludedDifferences, IncludedText
from neardup_app.api.schemas.stats import SimilarPair
from neardup_app.store.jobs import Status


class Progress(BaseModel):
    """Says how far a job has come. The total is null until it is known."""

    done: int
    total: int | None


class JobError(BaseModel):
    """Says why a job failed."""

    code: str
    detail: str


class Job(BaseModel):
    """Describes a job. It has a `summary` once it has succeeded, and an `error` if it has failed."""

    id: str
    kind: Literal["pairs", "clusters", "passages", "rebuild"]
    collection: str
    request: dict[str, Any] = Field(description="The job was started with this body.")
    status: Status
    progress: Progress
    created_at: datetime
    finished_at: datetime | None
    summary: dict[str, Any] | None = Field(
        description="For `pairs` and `clusters`, `crowded_documents` counts the documents that had too many candidates "
        "to check them all, and `expected_recall` is lowered by their share."
    )
    error: JobError | None


class ExplainedPair(SimilarPair):
    """Holds a pair from a job with `include`, or from a collection with `fields` or decisions."""

    decided: bool | None = Field(default=None, description="This is present if a reviewer called the two duplicates.")
    fields: FieldScores = None
    a_text: str | None = Field(default=None, description="If `include` names `text`, this is the text of `a`.")
    text: str | None = Field(default=None, description="If `include` names it, this is the text of `b`.")
    differences: IncludedDifferences = None


IncludedMetadata = Annotated[
    dict[str, Any] | None,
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
