"""The kinds of field that several requests have."""

from typing import Annotated, Literal, TypeVar

from pydantic import Field, SkipValidation

Limit = Annotated[int, Field(ge=1, le=1000)]
Id = SkipValidation[str | int | float]
"""Declared for the JSON schema. `neardup.documents.parse_id` checks it."""
OptionalId = SkipValidation[str | int | float | None]

Includable = Literal["text", "differences"]
Include = Annotated[
    list[Includable] | None,
    Field(max_length=16, description="Adds to each match its `text`, or its `differences` from the other document."),
]

Item = TypeVar("Item")
Many = Annotated[list[Item], Field(fail_fast=True)]
"""A list that is checked up to its first fault only, since an error for each of a million items takes gigabytes."""
