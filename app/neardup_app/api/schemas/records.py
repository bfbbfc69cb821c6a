"""The options, replies and examples of the routes for files of records."""

from typing import Literal

from pydantic import BaseModel, Field

from neardup.settings.names import Preset
from neardup_app.api.options import RecordOptions
from neardup_app.api.schemas.search import Warnings


class PreviewOptions(RecordOptions):
    limit: int = Field(default=20, ge=0, le=1000, description="At most this many rows are returned.")


class RemoveOptions(RecordOptions):
    output: Literal["file", "report"] = Field(
        default="file", description="With `report`, the reply is a CSV file of the removed records and their keepers."
    )


class PreviewColumn(BaseModel):
    """Describes a column over the whole file."""

    name: str
    filled: int = Field(description="This many records have a value in it.")
    is_unique: bool = Field(description="Every record has a value in it that no other has, so it can be the id.")


class PreviewRow(BaseModel):
    """Holds one of the first records."""

    line: int
    member: str | None = Field(default=None, description="`line` is a line of this sheet, or of this archived file.")
    id: str | None = Field(description="An import with the same options gives it this id, or generates one if null.")
    values: dict[str, str] = Field(description="Has each filled cell as text, cut after 1,000 characters.")


class Suggested(BaseModel):
    """Suggests how to import the file."""

    preset: Preset
    id_field: str | None = Field(description="If it is null, no column fits: import with `line_ids`.")
    text_fields: list[str] = Field(description="Give these as `text_field`. With `citations` there are none.")
    fields: list[str] = Field(description="The preset compares these columns as fields, and finds them by itself.")


class RecordsPreview(BaseModel):
    """Describes a file of records."""

    format: str
    records: int = Field(description="This many records can be read.")
    columns: list[PreviewColumn]
    rows: list[PreviewRow]
    suggested: Suggested
    warnings: Warnings = None


RECORDS_EXAMPLE = [{"Key": key, "Headline": "New ferry from Monday"} for key in ("a1", "a2")]
PREVIEW_EXAMPLE = {
    "format": "csv",
    "records": 2,
    "columns": [{"name": "Key", "filled": 2, "is_unique": True}, {"name": "Headline", "filled": 2, "is_unique": False}],
    "rows": [
        {"line": 2, "id": None, "values": {"Key": "a1", "Headline": "New ferry from Monday"}},
        {"line": 3, "id": None, "values": {"Key": "a2", "Headline": "New ferry from Monday"}},
    ],
    "suggested": {"preset": "short", "id_field": "Key", "text_fields": ["Headline"], "fields": []},
    "warnings": [],
}
REPORT_EXAMPLE = (
    "id,line,kept_id,kept_line,similarity,Headline (removed),Headline (kept)\r\n"
    "a2,3,a1,2,1.0,New ferry from Monday,New ferry from Monday\r\n"
)
