"""The bodies and replies of queries, passage searches and comparisons."""

from typing import Annotated, Any

from pydantic import BaseModel, Field, ValidationInfo, field_validator

from neardup.errors import InputError
from neardup.settings.strict import StrictModel
from neardup_app.api.schemas.codes import AnyWarningCode
from neardup_app.errors import Problem
from neardup_app.service.requests import Many
from neardup_app.service.search.querying import Query, check_batch_length


class Queries(StrictModel):
    """Holds the queries of a batch."""

    queries: Many[Query]

    @field_validator("queries", mode="before")
    @classmethod
    def _refuse_long_batch(cls, queries: object, info: ValidationInfo) -> object:
        """Count the queries before a model is made of each. The context, if there is one, is the config."""
        if info.context and isinstance(queries, list):
            try:
                check_batch_length(len(queries), info.context)
            except InputError as error:  # which pydantic would take for a fault in the schema
                raise Problem(error.code, error.detail) from None
        return queries


class FileWarning(BaseModel):
    """Says why a result, such as that for a file, may mislead or is not complete."""

    code: AnyWarningCode
    detail: str = Field(description="The detail names the cause and the cure, for people.")


Warnings = Annotated[list[FileWarning] | None, Field(description="This is present only if there is cause for any.")]


class OnlyIn(BaseModel):
    """Lists what one text has and the other lacks, in order of appearance."""

    words: list[str]
    numbers: list[str]
    symbols: list[str]


class Differences(BaseModel):
    """Says what differs between two texts. Side `a` is the query, the new document or the keeper."""

    only_in_a: OnlyIn
    only_in_b: OnlyIn
    truncated: bool = Field(description="If true, a list or one of its entries was cut short.")


IncludedText = Annotated[str | None, Field(description="This is present only if `include` names it.")]
IncludedDifferences = Annotated[Differences | None, Field(description="This is present only if `include` names it.")]
FieldScores = Annotated[
    dict[str, float] | None, Field(description="With `fields`, this scores each field that both documents have.")
]
Truncated = Annotated[
    bool,
    Field(
        description="If true, there were too many candidates to check them all, so a match may be missing. "
        "Ignoring a shared footer as `boilerplate`, or a `scope`, makes them fewer."
    ),
]


class Match(BaseModel):
    """Names a stored document whose similarity reaches the threshold."""

    id: str
    similarity: float
    exact: bool = Field(description="If false, the similarity is an estimate from sketches or signatures.")
    metadata: dict[str, Any]
    fields: FieldScores = None
    text: IncludedText = None
    differences: IncludedDifferences = None


class Answer(BaseModel):
    """Lists the matches of one query, best first."""

    matches: list[Match]
    truncated: Truncated
    expected_recall: float = Field(
        description="A document exactly at the threshold is found with this chance. In a truncated answer it is lower, "
        "and cautious: it leaves out the crowded buckets, and what is found through a document's own shingles."
    )
    warnings: Warnings = None


class Answers(BaseModel):
    """Holds an answer for each query of a batch, in order."""

    results: list[Answer]


class Passage(BaseModel):
    """Locates a passage in both of the texts that share it. Offsets count code points, and ends are exclusive."""

    a_start: int
    a_end: int
    b_start: int
    b_end: int


class Comparison(BaseModel):
    """Gives the similarity of two texts, the containment of each in the other, and their shared passages."""

    similarity: float
    a_in_b: float = Field(description="This share of the shingles of `a` is also in `b`.")
    b_in_a: float = Field(description="This share of the shingles of `b` is also in `a`.")
    passages: list[Passage]
    numbers_agree: bool | None = Field(
        default=None, description="With `same_numbers`, this says whether the numbers of one text are all in the other."
    )
    differences: IncludedDifferences = None
    warnings: Warnings = None


class Source(BaseModel):
    """Names a stored document that shares passages with the query."""

    id: str
    containment: float = Field(description="The passages cover this share of the query.")
    source_containment: float = Field(description="The passages cover this share of the source.")
    passages: list[Passage]
    metadata: dict[str, Any]


class Sources(BaseModel):
    """Lists the stored documents that share passages with the query."""

    sources: list[Source]
    truncated: bool = Field(
        description="If true, a source may be missing: there were too many to align, "
        "or the query has a passage that more than 1,000 documents hold."
    )
    warnings: Warnings = None


class Extracted(BaseModel):
    """Holds the text of a file."""

    text: str
    warnings: Warnings = None
