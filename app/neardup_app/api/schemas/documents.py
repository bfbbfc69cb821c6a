"""The bodies and replies of the routes that store, read and delete documents."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, RootModel, SkipValidation

from neardup.settings.content import ContentFields
from neardup.settings.strict import Seconds, StrictModel
from neardup_app.api.schemas.codes import AnyErrorCode
from neardup_app.api.schemas.search import Match, Truncated, Warnings
from neardup_app.service.requests import Id, Many, OptionalId
from neardup_app.service.where_field import WhereField


# Pydantic only refuses unknown fields here. `neardup.documents` checks the values, as it does for an import.
class NewDocument(ContentFields):
    """Give one of `text`, `tokens` and `signature`, as the collection's unit asks. With `fields`, give `metadata`."""

    id: OptionalId = Field(
        default=None, description="Any string. A number is taken as its string; a missing id is generated."
    )
    sketch: SkipValidation[str | None] = Field(
        default=None, description="As exported from a collection without stored text."
    )
    metadata: SkipValidation[dict[str, Any] | None] = None
    ttl_seconds: SkipValidation[Seconds | None] = None


class Ids(StrictModel):
    """Names the documents to delete: by `ids`, by `where`, or as those among `ids` that pass `where`."""

    # Null is refused. Some languages write an empty list so, and it must not leave `where` to choose from all.
    ids: Many[Id] = Field(default_factory=list)
    where: WhereField = None


class Added(BaseModel):
    """Says what became of a document, and lists its near duplicates."""

    id: str
    status: Literal["created", "updated", "unchanged", "skipped"]
    duplicate_of: str | None = Field(default=None, description="A skipped document matched the one with this id.")
    matches: list[Match]
    truncated: Truncated
    warnings: Warnings = None


class _ImportLine(BaseModel):
    line: int
    member: str | None = Field(default=None, description="In an archive, `line` is a line of the file with this path.")
    warnings: Warnings = None


class ImportOutcome(_ImportLine):
    """Says what became of a valid document of an import."""

    id: str
    status: Literal["created", "updated", "unchanged", "skipped"]
    duplicate_of: str | None = Field(default=None, description="A skipped document matched the one with this id.")
    matches: list[Match] | None = None
    truncated: bool | None = Field(
        default=None,
        description="If true, there were too many candidates to check them all, so a match may have been missed. "
        "With `on_duplicate=skip` and without `matches`, this is present only if it is true.",
    )


class ImportFailure(_ImportLine):
    """Says why a record of an import was not stored."""

    id: str | None
    status: Literal["error"]
    code: AnyErrorCode
    detail: str


class Imported(RootModel[Annotated[ImportOutcome | ImportFailure, Field(discriminator="status")]]):
    """Says what became of one record of an import."""


class Document(BaseModel):
    """Holds a stored document, in the form that an import takes back."""

    id: str
    text: str | None = None
    tokens: list[str] | None = None
    signature: list[int] | None = None
    sketch: str | None = Field(default=None, description="The sketch stands in for a text that is not stored.")
    metadata: dict[str, Any]
    ttl_seconds: float | None = Field(default=None, description="The document expires in this many seconds.")


class Page(BaseModel):
    """Holds one page of a collection's documents."""

    documents: list[Document]
    next_cursor: str | None = Field(
        description="Pass this as `cursor` for the next page. It is null on the last. "
        "With `where` or `id_prefix`, a page before the last may be short or empty."
    )


class Deleted(BaseModel):
    """Counts the documents that were stored and have been deleted."""

    deleted: int
