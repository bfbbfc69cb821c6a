"""The base of every model that users fill in, and the kinds of number that several of them have."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, model_validator
from pydantic_core import PydanticCustomError

from neardup.errors import describe_unknown_name

MAX_TTL_SECONDS = 100 * 365 * 86400

Threshold = Annotated[float, Field(gt=0, le=1)]
Count = Annotated[int, Field(ge=1, le=1_000_000)]
Seconds = Annotated[float, Field(gt=0, le=MAX_TTL_SECONDS)]


class StrictModel(BaseModel):
    # No value is converted from another type, and a misspelt field is an error rather than a silent default.
    model_config = ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_fields(cls, data: Any) -> Any:
        """Refuse as `extra="forbid"` does, but suggest the nearest known field."""
        if isinstance(data, dict):
            known = cls.__pydantic_fields__
            for name in data:
                if name not in known:
                    message = describe_unknown_name(name, known)
                    raise PydanticCustomError("unknown_field", "{message}", {"message": message})
        return data
