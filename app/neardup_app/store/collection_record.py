"""A collection's record: its format, and all that decides a hash. It is stored as JSON."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

from neardup.measures.recipe import Recipe, Unit
from neardup.text.boilerplate import Boilerplate

FORMAT = 1

Preset = Literal["default", "short"]
Scheme = Literal["affine32", "affine64", "legacy"]


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Shingle(_Frozen):
    unit: Unit
    size: int | None


class SignatureKind(_Frozen):
    scheme: Scheme
    seed: int


class CountMinSize(_Frozen):
    epsilon: float
    delta: float


class CollectionSettings(_Frozen):
    preset: Preset
    shingle: Shingle
    threshold: float
    recall: float
    bands: int
    rows: int
    hashes: int
    store_text: bool
    ttl_seconds: float | None
    shards: int
    passages: bool
    signature: SignatureKind | None
    count_min: CountMinSize | None

    @property
    def content_field(self) -> str:
        """What a document of this collection brings."""
        return {"token": "tokens", "signature": "signature"}.get(self.shingle.unit, "text")


class Generation(_Frozen):
    """One set of shards under one set of settings. A rebuild makes the next."""

    id: str
    tags: list[str]
    settings: CollectionSettings
    boilerplate_shingles: int = 0
    job: str | None = None


class Rebuild(_Frozen):
    target: Generation
    switching_since: float | None = None
    given_up: bool = False
    """Its target will never be current. The entry stays until what it left behind has been cleared away."""


class CollectionRecord(_Frozen):
    format: int = FORMAT
    created_at: float
    current: Generation
    rebuild: Rebuild | None = None
    deleted: bool = False
    """The name stays taken until the shards are gone, so that no worker can write to them under a new collection's."""


def recipe_for(settings: CollectionSettings, boilerplate: Boilerplate | None = None) -> Recipe:
    width = 1 if not settings.signature else 8 if settings.signature.scheme == "affine64" else 4
    shingle = settings.shingle
    return Recipe(shingle.unit, shingle.size or 0, settings.bands, settings.rows, settings.hashes, width, boilerplate)
