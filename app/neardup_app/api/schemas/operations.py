"""The replies of the probes, and the problem document that any route may give."""

from pydantic import BaseModel, Field

from neardup_app.api.schemas.codes import AnyErrorCode


class Problem(BaseModel):
    """Describes an error, as RFC 9457 defines."""

    type: str
    title: str
    status: int
    code: AnyErrorCode
    detail: str = Field(description="The detail tells a person the cause and the cure.")


class Health(BaseModel):
    """Gives the state of the service, and warns of Redis settings that put data at risk."""

    status: str
    warnings: list[str] | None = Field(default=None, description="Only `/readyz` has these.")
