"""The paths and path parameters that several routes share."""

from typing import Annotated

from fastapi import Path
from starlette.convertors import PathConvertor, register_url_convertor

COLLECTION = "/v1/collections/{name}"
DOCUMENT = COLLECTION + "/documents/{id:anything}"

CollectionName = Annotated[str, Path(description="Names the collection.", examples=["news"])]
DocumentId = Annotated[str, Path(description="Gives the document id, percent-encoded.", examples=["ferry"])]


class _AnythingConvertor(PathConvertor):
    """Matches the whole rest of a path, since a document id may hold slashes and even line breaks."""

    regex = "(?s:.+)"


register_url_convertor("anything", _AnythingConvertor())
