"""Settings as a user asks for them, and as they take effect."""

from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, model_validator

from neardup.lsh.planner import Plan
from neardup.measures.signature import Scheme
from neardup.settings.names import FieldUnit, Ignored, Preset, Unit
from neardup.settings.strict import Count, Seconds, StrictModel, Threshold
from neardup.text.shingles import MAX_SHINGLE_SIZE

MAX_SHARDS = 256
MAX_FIELDS = 16
"""The most that `fields` may name, and `must_agree` too."""
MAX_BOILERPLATE_CHARACTERS = 100_000

FieldName = Annotated[str, Field(min_length=1, max_length=200)]

_FACTS_IN_A_DESCRIPTION = frozenset({"name", "documents", "format", "created_at", "boilerplate_shingles"})


class ShingleRequest(StrictModel):
    unit: Unit
    size: Annotated[int, Field(ge=1, le=MAX_SHINGLE_SIZE)] | None = None


class FieldShingleRequest(StrictModel):
    unit: FieldUnit = Field(description="`page` compares the first page of a range, and takes no size.")
    size: Annotated[int, Field(ge=1, le=MAX_SHINGLE_SIZE)] | None = None


class FieldRequest(StrictModel):
    """How one field counts towards the similarity. What is left out is as in the preset's field of that name."""

    weight: Annotated[float, Field(gt=0, le=1000)] | None = Field(default=None, description="By default 1.")
    shingle: FieldShingleRequest | None = Field(default=None, description="By default the collection's.")
    required: bool | None = Field(
        default=None, description="Every document must have it. If any field is required, only those are indexed."
    )


class SignatureRequest(StrictModel):
    scheme: Scheme = "affine32"
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 1


class CountMinRequest(StrictModel):
    epsilon: Annotated[float, Field(ge=5e-6, le=0.1)] = 5e-5
    delta: Annotated[float, Field(ge=1e-4, le=0.5)] = 0.02


class SettingsRequest(StrictModel):
    """The settings of a collection. One that is left out takes its default."""

    preset: Preset = Field(default="default", description="Settings that suit a kind of material.")
    shingle: ShingleRequest | None = Field(default=None, description="By default the preset's.")
    threshold: Threshold | None = Field(
        default=None, description="A match is at least this similar. By default the preset's."
    )
    recall: Threshold | None = Field(
        default=None, description="A pair at the threshold is found with at least this chance."
    )
    bands: Count | None = Field(default=None, description="By default planned from the threshold and the recall.")
    rows: Count | None = Field(default=None, description="By default planned from the threshold and the recall.")
    hashes: Count | None = Field(default=None, description="The length of a signature or a sketch.")
    store_text: bool = Field(default=True, description="With false, similarities are estimated from sketches.")
    ttl_seconds: Seconds | None = Field(
        default=None, description="The lifetime of a document that has none of its own."
    )
    shards: Annotated[int, Field(ge=1, le=MAX_SHARDS)] | None = None
    passages: bool = Field(default=False, description="Keeps the index that passage queries need.")
    signature: SignatureRequest | None = Field(default=None, description="How the signatures that are sent were made.")
    count_min: CountMinRequest | None = Field(default=CountMinRequest(), description="null turns the counting off.")
    ignore: list[Ignored] | None = Field(default=None, description="What is left out of texts, beside the preset's.")
    symbols: bool | None = Field(default=None, description="Operators, signs, currencies and emoji are words too.")
    same_numbers: bool = Field(default=False, description="The numbers of one text must all be in the other.")
    must_agree: Annotated[list[FieldName], Field(max_length=MAX_FIELDS)] | None = Field(
        default=None, description="Metadata fields in which the words of one value must all be in the other."
    )
    scope: FieldName | None = Field(default=None, description="A metadata field. Only equal values match.")
    fields: Annotated[dict[FieldName, FieldRequest], Field(max_length=MAX_FIELDS)] | None = Field(
        default=None, description="Compare these metadata fields in place of the text, by their weighted mean."
    )
    boilerplate_text: Annotated[list[str], Field(max_length=1000)] | None = Field(
        default=None, description="Texts, such as a footer, whose shingles are ignored."
    )

    @model_validator(mode="before")
    @classmethod
    def _accept_a_description(cls, data: Any) -> Any:
        """Drop what is not a setting from a collection's description, so that the reply of GET can be PUT as it is."""
        if isinstance(data, dict) and data.keys() >= _FACTS_IN_A_DESCRIPTION:
            return {name: value for name, value in data.items() if name not in _FACTS_IN_A_DESCRIPTION}
        return data


class StoredModel(BaseModel):
    # These models are stored as JSON. An unknown field comes from a later release, and dropping it would damage data.
    model_config = ConfigDict(frozen=True, extra="forbid")


class Shingle(StoredModel):
    unit: Unit
    size: int | None


class FieldShingle(StoredModel):
    unit: FieldUnit
    size: int | None


class FieldSettings(StoredModel):
    weight: float
    shingle: FieldShingle
    required: bool


class SignatureKind(StoredModel):
    scheme: Scheme
    seed: int


class CountMinSize(StoredModel):
    epsilon: float
    delta: float


class CollectionSettings(StoredModel):
    """The settings in effect, with every default filled in."""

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
    # Format 1 has none of the following.
    ignore: list[Ignored] = []
    symbols: bool = False
    same_numbers: bool = False
    must_agree: list[str] = []
    scope: str | None = None
    fields: dict[str, FieldSettings] = {}
    boilerplate_text: list[str] = []

    @property
    def plan(self) -> Plan:
        return Plan(self.bands, self.rows)

    @property
    def named_fields(self) -> list[str]:
        """The metadata fields that these settings read."""
        return list(dict.fromkeys([*self.fields, *self.must_agree, *([self.scope] if self.scope else [])]))
