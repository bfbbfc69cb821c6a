"""The body and the reply of a change of metadata."""

from typing import Any, Literal

from pydantic import BaseModel, Field

from neardup.settings.strict import StrictModel


class MetadataChange(StrictModel):
    """Says what to change in a document's metadata."""

    metadata: dict[str, Any] = Field(
        description="A JSON merge patch (RFC 7396): objects merge at any depth, null removes a field, "
        "and any other value replaces it."
    )


class Updated(BaseModel):
    """Gives all the metadata that a document has after a change."""

    id: str
    status: Literal["updated", "unchanged"]
    metadata: dict[str, Any]
