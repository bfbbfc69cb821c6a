"""Read the inputs of `neardup dedupe` as one run of documents, and remember where each came from."""

import asyncio
import bisect
import hashlib
from argparse import Namespace
from array import array
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, BinaryIO, NamedTuple

from neardup.errors import InputError, UnreadableFileError
from neardup.files.records import FileRecord, FileRecords
from neardup.files.warning import FileWarning
from neardup_app.cli import exits
from neardup_app.cli.display import Location
from neardup_app.cli.file_reader import FileReader, document_of, is_whole_member
from neardup_app.cli.flags import names_fields
from neardup_app.cli.inputs import Input, share_read
from neardup_app.cli.progress import ShowProgress
from neardup_app.cli.warning_log import WarningLog

DocumentOrError = dict[str, Any] | InputError

_FILES_AT_ONCE = 4
_RECORDS_BETWEEN_UPDATES = 4096
_NO_LINE = 0
_ATTACHMENTS_LEFT_OUT = "attachments_ignored"


class _ReadFile(NamedTuple):
    """A file that is one document. Its `digest` is None if its bytes could not be read."""

    document: DocumentOrError
    digest: bytes | None
    warnings: tuple[FileWarning, ...] = ()


class Reader:
    """Yields the documents of all inputs once. A document's position counts from 0 through all of them."""

    def __init__(
        self, inputs: list[Input], files: FileReader, arguments: Namespace, show_progress: ShowProgress
    ) -> None:
        self._inputs = inputs
        self._files = files
        self._arguments = arguments
        self._show_progress = show_progress
        # These two have an entry for each input, and each member of an archive, that has been begun.
        self._first_positions: list[int] = []
        self._places: list[Location] = []
        self._lines = array("q")  # One for each document that has been yielded.
        self._done_bytes = 0
        self._total_bytes = sum(source.size for source in inputs)
        self.warnings = WarningLog()
        self.digests: dict[int, bytes] = {}
        """The hash of each whole file, by its position."""
        self.whole_documents = 0
        """How many files, also in archives, are one document each and can at least be compared byte for byte."""
        self.with_unread_attachments: set[int] = set()
        """The positions of the e-mails whose attachments were left out."""

    def locate(self, position: int) -> Location:
        """Return where the document at a position came from."""
        place = self._places[bisect.bisect(self._first_positions, position) - 1]
        line = self._lines[position]
        return Location(place.source, None if line == _NO_LINE else line, place.member)

    def documents(self) -> Iterator[DocumentOrError]:
        """Yield the documents of all inputs. An input that cannot be read at all counts as one faulty document."""
        for has_records, sources in groupby(self._inputs, lambda source: source.has_records):
            if has_records:
                yield from self._read_record_files(list(sources))
            else:
                yield from self._read_document_files(list(sources))

    def documents_in(self, records: FileRecords, source: Input, file: BinaryIO) -> Iterator[DocumentOrError]:
        """Yield the documents of an input that the caller holds open. A fault of the whole file is raised."""
        size, label = source.size, source.label
        lines = self._lines
        member = None
        self._begin(label)
        for record in records:
            # A member or a message may take seconds to read.
            if len(lines) % _RECORDS_BETWEEN_UPDATES == 0 or record.member != member:
                self._show_progress("Reading", self._done_bytes + size * share_read(file), self._total_bytes)
            if record.member != member:
                member = record.member
                self._begin(label, member)
            if member is None:
                lines.append(record.line)
                document = record.document
            else:
                self._add_record_of_member(record)
                document = document_of(record, label)
            if record.warnings:
                self._note_warnings(record.warnings)
            yield record.error or document or {}
        self._done_bytes += size

    def _begin(self, label: str, member: str | None = None) -> None:
        self._first_positions.append(len(self._lines))
        self._places.append(Location(label, None, member))

    def _add_record_of_member(self, record: FileRecord) -> None:
        is_whole = is_whole_member(record)
        gave_records = len(self._lines) > self._first_positions[-1]
        if is_whole and gave_records and record.error and record.error.code == "missing_field":
            # The member's records were read without one of their fields, and would be grouped wrongly.
            raise exits.Failure(f"{self._places[-1]}: {record.error.detail}")
        self._lines.append(_NO_LINE if is_whole else record.line)
        self.whole_documents += isinstance(record.error, UnreadableFileError)

    def _add_whole_file(self, source: Input, digest: bytes | None) -> None:
        self._begin(source.label)
        if digest:
            self.digests[len(self._lines)] = digest
        self._lines.append(_NO_LINE)

    def _note_warnings(self, warnings: Sequence[FileWarning]) -> None:
        """Take the warnings of the latest document."""
        position = len(self._lines) - 1
        self.warnings.add(self.locate(position), warnings)
        if any(warning.code == _ATTACHMENTS_LEFT_OUT for warning in warnings):
            self.with_unread_attachments.add(position)

    def _read_record_files(self, sources: list[Input]) -> Iterator[DocumentOrError]:
        for source in sources:
            first_position = len(self._lines)
            try:
                with source.open() as file:
                    yield from self.documents_in(self._files.records(source, file), source, file)
            except InputError as error:
                gave_records = len(self._lines) > first_position
                if self._ends_the_command(error, source, gave_records):
                    raise exits.Failure(f"{source.label}: {error.detail}") from None
                self._add_whole_file(source, None if gave_records else source.digest())
                yield error

    def _ends_the_command(self, error: InputError, source: Input, gave_records: bool) -> bool:
        """Return whether a fault of a whole file leaves nothing worth reporting, or shows that a flag is wrong."""
        if len(self._inputs) == 1:
            return True
        # Records that were read without one of their fields would be grouped wrongly.
        is_mistyped = gave_records or (names_fields(self._arguments) and not source.in_folder)
        return error.code == "missing_field" and is_mistyped

    def _read_document_files(self, sources: list[Input]) -> Iterator[DocumentOrError]:
        """Yield one document for each file, extracting a few at once."""
        for start in range(0, len(sources), _FILES_AT_ONCE):
            self._show_progress("Reading", self._done_bytes, self._total_bytes)
            batch = sources[start : start + _FILES_AT_ONCE]
            for source, read in zip(batch, self._files.run(self._extract_all(batch)), strict=True):
                self._add_whole_file(source, read.digest)
                self._note_warnings(source.warnings + read.warnings)
                self.whole_documents += read.digest is not None
                self._done_bytes += source.size
                yield read.document

    async def _extract_all(self, sources: list[Input]) -> list[_ReadFile]:
        return await asyncio.gather(*map(self._extract, sources))

    async def _extract(self, source: Input) -> _ReadFile:
        digest = None
        try:
            content = source.content()
            digest = hashlib.sha256(content).digest()
            text, warnings = await self._files.extract(content, source.file_name, charset=self._arguments.charset)
        except InputError as error:
            # A copy has no traceback, which would hold the file's bytes.
            return _ReadFile(InputError(error.code, error.detail), digest or source.digest())
        return _ReadFile({"id": source.label, "text": text}, digest, warnings)
