"""The options that routes take in the query string, or as the fields of a form."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, Json, model_validator

from neardup.files.extract import HtmlMode
from neardup.files.records import FORMAT_NAMES
from neardup.settings.models import ShingleRequest
from neardup.settings.names import Ignored, Preset
from neardup.settings.strict import Count, Seconds, StrictModel, Threshold
from neardup_app.service.requests import Includable, Limit
from neardup_app.service.where_field import WhereOption

OnDuplicate = Annotated[
    Literal["store", "skip"], Field(description="With `skip`, a document is stored only if it has no match.")
]
Include = Annotated[
    list[Includable],
    Field(max_length=16, description="Adds to each match its `text`, or its `differences`. Repeat it for both."),
]
Chance = Annotated[float, Field(ge=0, le=1)]


class Options(StrictModel):
    """The base of all options. They arrive as strings, so unlike a JSON body they are converted to their types."""

    model_config = ConfigDict(strict=False, frozen=True)


class FileOptions(Options):
    name: str | None = Field(default=None, description="Names a raw file, which helps to tell its format.")
    charset: str | None = Field(default=None, description="Gives the file's encoding, which is otherwise guessed.")
    html: HtmlMode = Field(
        default="main", description="Chooses between the main content of a web page and all its visible text."
    )
    attachments: bool = Field(default=False, description="Reads the attachments of an e-mail as part of its text.")
    ocr: bool = Field(default=False, description="Reads scans and images by OCR, if the service has it installed.")


class AddOptions(FileOptions):
    on_duplicate: OnDuplicate = "store"
    limit: Limit = Field(default=10, description="At most this many matches are reported.")
    id: str | None = Field(default=None, description="Gives a file its document id. The default is the file's name.")
    metadata: Json[dict[str, Any]] | None = Field(
        default=None, description="Gives a file its metadata, as a JSON object."
    )
    ttl_seconds: Seconds | None = Field(default=None, description="Gives a file its lifetime, in seconds.")
    include: Include = Field(default=[])


class QueryOptions(FileOptions):
    threshold: Threshold | None = Field(
        default=None, description="A match is at least this similar. The default is the collection's threshold."
    )
    limit: Limit = Field(default=10, description="At most this many matches are returned.")
    filter: Json[dict[str, Any]] | None = Field(
        default=None, description="A match must have the metadata values in this JSON object. It also names the scope."
    )
    where: WhereOption = None
    metadata: Json[dict[str, Any]] | None = Field(
        default=None, description="Gives a file the metadata that `fields`, `must_agree` and `scope` read."
    )
    include: Include = Field(default=[])


class PassageOptions(FileOptions):
    limit: Limit = Field(default=10, description="At most this many sources are returned.")
    filter: Json[dict[str, Any]] | None = Field(default=None, description="Names the scope, as a JSON object.")
    where: WhereOption = None


class CompareOptions(FileOptions):
    preset: Preset = Field(default="default", description="Compares the texts as this preset does.")
    shingle: Json[ShingleRequest] | None = Field(default=None, description="Gives the shingles, as a JSON object.")
    ignore: list[Ignored] = Field(default=[], description="Leaves this out of the texts. Repeat it for several.")
    symbols: bool | None = Field(default=None, description="Counts operators, signs, currencies and emoji as words.")
    same_numbers: bool = Field(default=False, description="Adds `numbers_agree` to the reply.")
    boilerplate_text: list[str] = Field(
        default=[], max_length=1000, description="Ignores the shingles of this text. Repeat it for several."
    )
    include: list[Literal["differences"]] = Field(default=[], description="Adds `differences` to the reply.")


class RecordOptions(FileOptions):
    """Says how a file of records is read."""

    format: Literal[FORMAT_NAMES] = Field(  # type: ignore[valid-type]
        default="auto", description="Gives the file's format, which is otherwise detected."
    )
    id_field: str | None = Field(default=None, description="Names the field or column that holds the document id.")
    text_field: list[str] = Field(
        default=[], description="Names the field or column that holds the text. Repeat it to join several."
    )
    line_ids: bool = Field(
        default=False, description="Makes each record's id of the file's name and its line, such as `refs.csv:7`."
    )


class ImportOptions(RecordOptions):
    on_duplicate: OnDuplicate = "store"
    matches: bool = Field(
        default=False, description="Reports the matches of each document, including those among earlier lines."
    )
    limit: Limit = Field(default=10, description="At most this many matches are reported for each document.")
    include: Include = Field(default=[], description="Turns `matches` on, and adds their `text` or `differences`.")


class PageOptions(Options):
    cursor: str | None = Field(default=None, description="Pass the `next_cursor` of the previous page to continue.")
    limit: Limit = Field(default=100, description="A page holds at most this many documents.")
    where: WhereOption = None
    id_prefix: str = Field(default="", description="Only documents whose id begins with this are listed.")


class ExportOptions(Options):
    where: WhereOption = None

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_fields(cls, data: Any) -> Any:
        """Refuse none: release 1 ignores the query string of an export, so programs may send anything there."""
        return {name: value for name, value in data.items() if name in cls.model_fields}


class FrequentOptions(Options):
    limit: Limit = Field(default=20, description="At most this many shingles are returned.")


class PlanOptions(Options):
    threshold: Threshold | None = Field(
        default=None, description="Pairs of at least this similarity should be found. The default is 0.7."
    )
    recall: Threshold | None = Field(
        default=None, description="A pair at the threshold must be found with at least this chance."
    )
    bands: Count | None = Field(default=None, description="Fixes the number of bands.")
    rows: Count | None = Field(default=None, description="Fixes the number of rows in a band.")
    low: Chance | None = Field(
        default=None, description="Asks for a two-sided plan, in which a pair of this similarity is rarely a candidate."
    )
    low_chance: Chance = Field(default=0.01, description="A pair at `low` may be a candidate with at most this chance.")
