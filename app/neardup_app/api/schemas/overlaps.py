"""The result of a `passages` job."""

from pydantic import BaseModel, Field

from neardup_app.api.schemas.search import Passage


class Overlap(BaseModel):
    """Names two documents that share passages. `a` was stored before `b`, which does not say who copied from whom."""

    a: str
    b: str
    a_in_b: float = Field(description="This share of the words of `a` lies in the passages. Ignored ones do not count.")
    b_in_a: float = Field(description="This share of the words of `b` lies in the passages.")
    passages: list[Passage]


class CommonPassage(BaseModel):
    """Gives text that was ignored because so many documents hold it, such as the question above each essay."""

    text: str
    documents: int


class PassagesSummary(BaseModel):
    """Sums up a `passages` job."""

    documents: int
    pairs: int
    common_passages: list[CommonPassage]
    blind_spots: list[str] = Field(description="These sentences say what the job could not have found.")
