"""What requests have in common: strictness, and the shapes of ids and contents."""

import difflib
from collections.abc import Iterable
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

from neardup_app.store.collection_record import Scheme

MAX_TTL_SECONDS = 100 * 365 * 86400

Threshold = Annotated[float, Field(gt=0, le=1)]
Limit = Annotated[int, Field(ge=1, le=1000)]
Count = Annotated[int, Field(ge=1, le=1_000_000)]
Seconds = Annotated[float, Field(gt=0, le=MAX_TTL_SECONDS)]
Id = str | int | float
Item = TypeVar("Item")
Many = Annotated[list[Item], Field(fail_fast=True)]
"""Checked up to its first fault only: an error for each of a million items would take gigabytes."""
Tokens = Many[str | int]


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _name_the_nearest_field(cls, data: Any) -> Any:
        if isinstance(data, dict):
            for name in data.keys() - cls.__pydantic_fields__.keys():
                message = unknown_name(name, cls.__pydantic_fields__)
                raise PydanticCustomError("unknown_field", "{message}", {"message": message})
        return data


class SignatureWithOrigin(Request):
    """A datasketch MinHash with its attributes, which lets the service check that they are the collection's."""

    hashvalues: Many[int]
    scheme: Scheme | None = None
    seed: int | None = None


Signature = Many[int] | SignatureWithOrigin


def unknown_name(name: str, known: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(name[:100], list(known), 1)
    hint = f"Did you mean {nearest[0]!r}?" if nearest else f"Known are: {', '.join(known) or 'none'}."
    return f"{name[:100]!r} is unknown. {hint}"
