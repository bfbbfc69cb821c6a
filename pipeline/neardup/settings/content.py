"""Declare the content fields for request models and their JSON schema. The measures check the values."""

from pydantic import SkipValidation

from neardup.measures.signature import Scheme
from neardup.settings.strict import StrictModel


class SignatureWithOrigin(StrictModel):
    """A datasketch MinHash with its attributes, which lets the service check that they are the collection's."""

    hashvalues: list[int]
    scheme: Scheme | None = None
    seed: int | None = None


class ContentFields(StrictModel):
    text: SkipValidation[str | None] = None
    tokens: SkipValidation[list[str | int] | None] = None
    signature: SkipValidation[list[int] | SignatureWithOrigin | None] = None
