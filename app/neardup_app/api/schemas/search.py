"""The bodies and replies of queries, passage searches and comparisons."""

from typing import Any

from pydantic import BaseModel, Field

from neardup.settings.strict import StrictModel
from neardup_app.service.requests import Many
from neardup_app.service.search.querying import Query


class Queries(StrictModel):
    """Holds the queries of a batch."""

    queries: Many[Query]


class Match(BaseModel):
    """Names a stored document whose similarity reaches the threshold."""

    id: str
    similarity: float
    exact: bool = Field(description="If false, the similarity is an estimate from sketches or signatures.")
    metadata: dict[str, Any]


class Answer(BaseModel):
    """Lists the matches of one query, best first."""

    matches: list[Match]
    truncated: bool = Field(description="If true, a cap on candidates may have hidden a better match.")
    expected_recall: float = Field(description="A document exactly at the threshold is found with this chance.")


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
    truncated: bool = Field(description="If true, a cap on candidates may have hidden a source.")


class Extracted(BaseModel):
    """Holds the text of a file."""

    text: str
