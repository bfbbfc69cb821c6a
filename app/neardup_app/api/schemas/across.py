"""The options and the reply of a query over several collections."""

from pydantic import BaseModel, Field

from neardup_app.api.options import QueryOptions
from neardup_app.api.schemas.search import Match, Truncated, Warnings


class QueryAcrossOptions(QueryOptions):
    collections: list[str] = Field(default=[], description="Names a collection for a file. Repeat it for several.")


class MatchAcross(Match):
    """Names a match, and the collection that it is in. Its similarity is by that collection's settings."""

    collection: str


class AnswerAcross(BaseModel):
    """Lists the matches in all the collections, best first. It is truncated if the answer of any of them is."""

    matches: list[MatchAcross]
    truncated: Truncated
    expected_recall: float = Field(description="This is the lowest `expected_recall` among the collections' answers.")
    warnings: Warnings = None
