"""The bodies, options and replies of the routes for decisions."""

from datetime import datetime

from pydantic import BaseModel, Field

from neardup.settings.strict import StrictModel
from neardup_app.api.options import Options
from neardup_app.service.decisions.deciding import MAX_DOCUMENTS
from neardup_app.service.requests import Id, Limit, Many

_GROUPS = "The documents of one list are duplicates, and the first is kept. Those of different lists are distinct."


class NewDecision(StrictModel):
    """Gives a reviewer's verdict on some stored documents."""

    groups: Many[Many[Id]] = Field(description=f"{_GROUPS} There are 2 to {MAX_DOCUMENTS:,} ids in all.")


class Decision(BaseModel):
    """Holds a reviewer's verdict on some documents."""

    id: str = Field(description="It is the same for all decisions on the same set of documents.")
    groups: list[list[str]] = Field(description=_GROUPS)
    decided_at: datetime


class DecisionPage(BaseModel):
    """Holds one page of a collection's decisions, the oldest first."""

    decisions: list[Decision]
    next_cursor: str | None = Field(description="Pass this as `cursor` for the next page. It is null on the last.")


class DecisionPageOptions(Options):
    cursor: str | None = Field(default=None, description="Pass the `next_cursor` of the previous page to continue.")
    limit: Limit = Field(default=100, description="A page holds at most this many decisions.")
