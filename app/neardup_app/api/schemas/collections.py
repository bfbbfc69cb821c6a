"""The replies that describe collections and plans."""

from datetime import datetime

from pydantic import BaseModel, Field

from neardup.settings.models import CollectionSettings
from neardup_app.api.schemas.codes import AnyErrorCode


class Collection(CollectionSettings):
    """Describes a collection: its effective settings and its size."""

    name: str
    documents: int
    boilerplate_shingles: int = Field(description="This many shingles are ignored as boilerplate.")
    created_at: datetime
    format: int = Field(description="The collection is stored in this version of the format. Release 1 reads only 1.")


class Unreadable(BaseModel):
    """Names a collection that cannot be described, and says why."""

    name: str
    code: AnyErrorCode
    detail: str


class Collections(BaseModel):
    """Lists the collections that the API key may use."""

    collections: list[Collection]
    unreadable: list[Unreadable]


class CurvePoint(BaseModel):
    """Gives the chance that a pair of this similarity becomes a candidate pair."""

    similarity: float
    chance: float


class Plan(BaseModel):
    """Gives the bands and rows for a threshold, and their S-curve."""

    threshold: float
    bands: int
    rows: int
    hashes: int
    recall: float = Field(description="A pair exactly at the threshold is found with this chance.")
    curve: list[CurvePoint]
