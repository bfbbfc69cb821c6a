"""What routes take in the query string, or as the fields of a form."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, Json

from neardup.files.extract import HtmlMode
from neardup.files.records import Format
from neardup_app.service.requests import Count, Limit, Request, Seconds, Threshold

OnDuplicate = Annotated[Literal["store", "skip"], Field(description="`skip` stores only a document with no match.")]
Chance = Annotated[float, Field(ge=0, le=1)]


class Options(Request):
    model_config = ConfigDict(strict=False, frozen=True)


class FileOptions(Options):
    name: str | None = Field(default=None, description="The name of a raw file, which helps to tell its format.")
    charset: str | None = Field(default=None, description="A file's encoding, where it would otherwise be guessed.")
    html: HtmlMode = Field(default="main", description="Of a web page, its main content or all visible text.")


class AddOptions(FileOptions):
    on_duplicate: OnDuplicate = "store"
    limit: Limit = Field(default=10, description="How many matches to report.")
    id: str | None = Field(default=None, description="For a file. By default its name.")
    metadata: Json[dict[str, Any]] | None = Field(default=None, description="For a file: a JSON object.")
    ttl_seconds: Seconds | None = Field(default=None, description="For a file.")


class QueryOptions(FileOptions):
    threshold: Threshold | None = None
    limit: Limit = 10
    filter: Json[dict[str, Any]] | None = Field(default=None, description="A JSON object of metadata values.")


class PassageOptions(FileOptions):
    limit: Limit = 10


class ImportOptions(Options):
    on_duplicate: OnDuplicate = "store"
    matches: bool = Field(default=False, description="Report each document's matches, among earlier lines too.")
    limit: Limit = Field(default=10, description="How many matches to report.")
    format: Format = "auto"
    charset: str | None = None
    id_field: str | None = Field(default=None, description="The field or column that holds the id.")
    text_field: list[str] = Field(
        default=[], description="The fields or columns that hold the text. Repeat it for several."
    )


class PageOptions(Options):
    cursor: str | None = Field(default=None, description="The `next_cursor` of the page before.")
    limit: Limit = 100


class FrequentOptions(Options):
    limit: Limit = 20


class PlanOptions(Options):
    threshold: Threshold | None = Field(default=None, description="By default 0.7.")
    recall: Threshold | None = Field(default=None, description="The least chance of finding a pair at the threshold.")
    bands: Count | None = None
    rows: Count | None = None
    low: Chance | None = Field(
        default=None, description="For a two-sided plan: a similarity that should rarely be proposed."
    )
    low_chance: Chance = Field(default=0.01, description="The most chance that a pair at `low` may have.")
