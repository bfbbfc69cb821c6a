"""The parameters that paths share."""

from typing import Annotated

from fastapi import Path
from starlette.convertors import PathConvertor, register_url_convertor

COLLECTION = "/v1/collections/{name}"
DOCUMENT = COLLECTION + "/documents/{id:anything}"

Name = Annotated[str, Path(description="The collection.", examples=["news"])]
DocumentId = Annotated[str, Path(description="Percent-encoded.", examples=["ferry"])]


class _Anything(PathConvertor):
    """An id may hold slashes, and line breaks too."""

    regex = "(?s:.+)"


register_url_convertor("anything", _Anything())
