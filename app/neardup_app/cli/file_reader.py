"""Parse files on this machine: records in this process, and documents in child processes under the service's limits."""

import hashlib
from argparse import Namespace
from collections.abc import Coroutine
from functools import cached_property
from typing import TYPE_CHECKING, Any, BinaryIO, ClassVar, Self, TypeVar

from neardup.errors import InputError, UnreadableFileError
from neardup.files.extract import Extracted
from neardup.files.records import FileRecord, FileRecords, read_records, write_kept
from neardup.files.records.line_ids import is_whole_member
from neardup.files.records.record_format import Keep
from neardup_app.cli.display import Location
from neardup_app.cli.inputs import Input
from neardup_app.cli.wanted_fields import wanted_of

if TYPE_CHECKING:
    import asyncio

    from neardup.files.extractor import Extractor

Result = TypeVar("Result")


class FileReader:
    """Reads as the flags say. Use it in a `with` block, whose end stops the child processes."""

    child_processes: ClassVar[int] = 2
    """How many documents each reader of this process extracts at once."""

    def __init__(self, arguments: Namespace) -> None:
        self._arguments = arguments

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        try:
            if "_extractor" in vars(self):
                self.run(self._extractor.close())
        finally:
            if "_runner" in vars(self):
                self._runner.close()

    def records(self, source: Input, file: BinaryIO) -> FileRecords:
        """Return the records of an input, which the caller has opened as `file`."""
        return read_records(file, **self._options(source))

    def write_kept(self, source: Input, file: BinaryIO, output: BinaryIO, keep: Keep) -> None:
        write_kept(file, output, keep, **self._options(source))

    async def extract(
        self, content: bytes, name: str | None, *, media_type: str | None = None, charset: str | None = None
    ) -> Extracted:
        """Return the text of one document. Await it within `run`."""
        arguments = self._arguments
        return await self._extractor.extract(
            content,
            name=name,
            media_type=media_type,
            charset=charset,
            html=arguments.html,
            attachments=arguments.attachments,
            ocr=arguments.ocr,
        )

    def run(self, work: Coroutine[Any, Any, Result]) -> Result:
        return self._runner.run(work)

    @cached_property
    def _runner(self) -> "asyncio.Runner":
        import asyncio  # late, since plain records have no need of it

        return asyncio.Runner()

    @cached_property
    def _extractor(self) -> "Extractor":
        from neardup.files.extract.formats.printed import ocr
        from neardup.files.extractor import Extractor
        from neardup_app.config import Config  # It loads pydantic, which plain records have no need of.

        config = Config.model_construct()  # The defaults, whatever the environment says.
        ocr_seconds = ocr.MAX_PAGES * ocr.PAGE_SECONDS if self._arguments.ocr else 0
        return Extractor(
            max_bytes=config.max_document_bytes,
            seconds=config.extract_seconds + ocr_seconds,
            memory_bytes=config.extract_memory_bytes,
            processes=self.child_processes,
        )

    def _extract_enclosed(self, content: bytes, name: str | None, media_type: str | None) -> Extracted:
        """Read a document inside a file of records, whose reader has already applied `--charset`."""
        try:
            return self.run(self.extract(content, name, media_type=media_type))
        except InputError as error:
            if error.code not in ("damaged_file", "encrypted_file"):
                raise
            raise UnreadableFileError(error.code, error.detail, hashlib.sha256(content).digest()) from None

    def _options(self, source: Input) -> dict[str, Any]:
        arguments = self._arguments
        return {
            "format": arguments.format,
            "name": source.file_name,
            "charset": arguments.charset,
            "id_field": arguments.id_field,
            "text_fields": arguments.text_field,
            "wanted": wanted_of(arguments),
            "extract": self._extract_enclosed,
        }


def location_of(record: FileRecord, label: str) -> Location:
    """Return where a record lies in the input that has this label."""
    return Location(label, None if is_whole_member(record) else record.line, record.member)


def document_of(record: FileRecord, label: str) -> dict[str, Any] | None:
    """Return the record's document. A whole member's id starts with its archive's path, as names recur in archives."""
    if record.document is not None and is_whole_member(record):
        return record.document | {"id": f"{label}/{record.document['id']}"}
    return record.document
