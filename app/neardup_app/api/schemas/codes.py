"""The codes of errors and warnings. A field takes any string beside them, so that a new code breaks no client."""

from typing import Annotated

from pydantic import ConfigDict, Field, RootModel

from neardup_app.errors import JOB_CODES, STATUS, WARNING_CODES


class ErrorCode(RootModel[str]):
    """Lists the error codes of this release. A later one may add more."""

    model_config = ConfigDict(json_schema_extra={"enum": [*STATUS, *JOB_CODES]})


class WarningCode(RootModel[str]):
    """Lists the warning codes of this release. A later one may add more."""

    model_config = ConfigDict(json_schema_extra={"enum": [*WARNING_CODES]})


_STABLE = Field(description="The code is stable, so programs can rely on it. Expect some that are not listed.")

AnyErrorCode = Annotated[ErrorCode | str, _STABLE]
AnyWarningCode = Annotated[WarningCode | str, _STABLE]
