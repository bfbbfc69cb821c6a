"""Cut the inputs of `neardup dedupe` into the pieces that its tasks read."""

import hashlib
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

from neardup.batch.rows import PARTLY_READ, cut
from neardup.batch.stages.read import RowWriter
from neardup.batch.tasks import report_share
from neardup.errors import InputError, UnreadableFileError
from neardup.files.records import FileRecord
from neardup.files.records.line_ids import is_whole_member
from neardup.files.warning import FileWarning
from neardup_app.cli import exits
from neardup_app.cli.commands.dedupe.bulk_reading import BulkReader, Part, parts_of
from neardup_app.cli.commands.dedupe.reference_flags import for_references, naming_reference_flags
from neardup_app.cli.commands.dedupe.sizing import cost_of_a_byte
from neardup_app.cli.commands.dedupe.sources import Source
from neardup_app.cli.display import Location
from neardup_app.cli.file_reader import FileReader, document_of
from neardup_app.cli.flags import names_fields
from neardup_app.cli.inputs import share_read
from neardup_app.cli.wanted_fields import wanted_of

_READING_FLAGS = ("format", "charset", "id_field", "text_field", "html", "attachments", "ocr")
_SETTINGS_CODES = ("invalid_settings", "no_plan")
"""These errors are about the flags, so their messages do not name the input."""
_ATTACHMENTS_LEFT_OUT = "attachments_ignored"
_RECORDS_BETWEEN_UPDATES = 4096
_FILES_AT_ONCE = 4
_FILES_IN_A_PIECE = 500
_LEAST_COST_OF_A_PIECE = 4 << 20
"""In bytes of plain text. Each piece of documents starts child processes, which less work would not repay."""
_MOST_COST_OF_A_PIECE = 256 << 20
_COST_OF_OCR = 8
_RECORD_BYTES_IN_A_PIECE = 4 << 20
_ENOUGH_PIECES = 32
"""Files share a piece only if that leaves about so many, to keep several cores busy."""
KERNEL_BYTES = 1 << 20
"""A smaller piece is read in less time than the kernels take to load."""


def reading_flags(arguments: Namespace) -> Namespace:
    """Return the flags that say how files are read, and no others, so that a run resumes under other `--workers`."""
    return Namespace(**{name: getattr(arguments, name) for name in _READING_FLAGS}, wanted=wanted_of(arguments))


@dataclass(frozen=True)
class RecordFiles:
    """Some small files of records, or one large one, or a part of that.

    A fault of a whole file counts as one faulty document, on no line, unless it ends the command.
    """

    sources: tuple[Source, ...]
    flags: Namespace
    is_only_input: bool
    is_copied: bool
    part: Part | None = None

    @property
    def size(self) -> int:
        return self.part.size if self.part else sum(source.size for source in self.sources)

    @property
    def is_reference(self) -> bool:
        return self.sources[0].is_reference

    def read(self, writer: RowWriter) -> None:
        size, done = self.size, 0
        bulk = BulkReader(writer, self.flags, uses_kernels=size >= KERNEL_BYTES)
        with FileReader(self.flags) as files:
            for source in self.sources:
                weight = 1 if self.part else source.size / size
                self._read_file(source, writer, bulk, files, partial(_report_share_of_file, done / size, weight))
                source.check_unchanged()
                done += source.size
        bulk.flush()

    def _read_file(
        self, source: Source, writer: RowWriter, bulk: BulkReader, files: FileReader, on_share: Callable[[float], None]
    ) -> None:
        given, number = source.input, source.number
        count = 0
        try:
            if bulk.read(source, self.part, on_share, verifies=not self._damage_ends_the_command):
                return
            bulk.flush()
            with given.open() as file:
                member, first_of_member = None, 0
                for record in files.records(given, file):
                    # A member or a message may take seconds to read.
                    if count % _RECORDS_BETWEEN_UPDATES == 0 or record.member != member:
                        on_share(share_read(file))
                    if record.member != member:
                        member, first_of_member = record.member, count
                    if member is None and not record.warnings:
                        writer.add(record.error or record.document or {}, number, record.line)
                    else:
                        _add_unusual(source, record, writer, follows_records=count > first_of_member)
                    count += 1
        except InputError as error:
            if error.code in _SETTINGS_CODES:
                raise
            gave_records = count > 0 or bulk.gave_records
            # The other parts of a file could not be taken back.
            if self.part or self._ends_the_command(source, error, gave_records=gave_records):
                detail = naming_reference_flags(error.detail) if self.is_reference else error.detail
                raise exits.Failure(f"{given.label}: {detail}{self._advice(source, error)}") from None
            bulk.flush()
            writer.add(error, number, digest=None if gave_records else given.digest())

    @property
    def _damage_ends_the_command(self) -> bool:
        return self.is_only_input or self.is_copied or self.is_reference

    def _ends_the_command(self, source: Source, error: InputError, *, gave_records: bool) -> bool:
        """Return whether a fault of the whole file would make the result mislead, or shows that a flag is wrong."""
        is_damaged = gave_records or error.code in ("damaged_file", "unreadable_file")
        if self.is_only_input or (is_damaged and self._damage_ends_the_command):
            return True
        is_named = not source.input.in_folder
        # Records that were read without one of their fields would be grouped wrongly.
        is_mistyped = gave_records or (is_named and (names_fields(self.flags) or self.is_reference))
        return error.code == "missing_field" and is_mistyped

    def _advice(self, source: Source, error: InputError) -> str:
        """Return a hint for plain text that was tried as a table only because `-o` needs records."""
        was_tried = self.is_copied and self.flags.format == "auto" and not names_fields(self.flags)
        if was_tried and error.code == "missing_field" and not source.is_named_as_records:
            return " If each line is a text, give --format lines."
        return ""


def _add_unusual(source: Source, record: FileRecord, writer: RowWriter, *, follows_records: bool) -> None:
    """Add a record that has warnings, or comes from a member of an archive."""
    label, number = source.input.label, source.number
    is_whole = is_whole_member(record)
    if is_whole and follows_records and record.error and record.error.code == "missing_field":
        # The member's records were read without one of their fields, and would be grouped wrongly.
        raise exits.Failure(f"{Location(label, None, record.member)}: {record.error.detail}")
    line = 0 if is_whole else record.line
    writer.whole_files += isinstance(record.error, UnreadableFileError) and record.member is not None
    writer.warn(record.warnings, number, line, record.member)
    document = record.error or document_of(record, label) or {}
    writer.add(document, number, line, record.member, flags=_flags_for(record.warnings))


def _report_share_of_file(before: float, weight: float, share: float) -> None:
    report_share(before + weight * min(1, share))


class _Extracted(NamedTuple):
    """A file that is one document. Its `digest` is None if its bytes could not be read."""

    document: dict[str, Any] | InputError
    digest: bytes | None
    warnings: tuple[FileWarning, ...] = ()


@dataclass(frozen=True)
class DocumentFiles:
    """Some files that are one document each."""

    sources: tuple[Source, ...]
    flags: Namespace

    @property
    def size(self) -> int:
        return sum(source.size for source in self.sources)

    @property
    def is_reference(self) -> bool:
        return self.sources[0].is_reference

    def read(self, writer: RowWriter) -> None:
        with FileReader(self.flags) as files:
            for start in range(0, len(self.sources), _FILES_AT_ONCE):
                report_share(start / len(self.sources))
                some = self.sources[start : start + _FILES_AT_ONCE]
                for source, read in zip(some, files.run(self._extract_all(files, some)), strict=True):
                    warnings = source.input.warnings + read.warnings
                    writer.warn(warnings, source.number)
                    writer.whole_files += read.digest is not None
                    writer.add(read.document, source.number, digest=read.digest, flags=_flags_for(warnings))

    async def _extract_all(self, files: FileReader, sources: Sequence[Source]) -> list[_Extracted]:
        import asyncio  # late, since plain records have no need of it

        return await asyncio.gather(*[self._extract(files, source) for source in sources])

    async def _extract(self, files: FileReader, source: Source) -> _Extracted:
        given, digest = source.input, None
        try:
            content = given.content()
            digest = hashlib.sha256(content).digest()
            text, warnings = await files.extract(content, given.file_name, charset=self.flags.charset)
        except InputError as error:
            # A copy has no traceback, which would hold the file's bytes.
            return _Extracted(InputError(error.code, error.detail), digest or given.digest())
        return _Extracted({"id": given.label, "text": text}, digest, warnings)


FilePiece = RecordFiles | DocumentFiles


def pieces_of(sources: Sequence[Source], arguments: Namespace) -> Iterator[FilePiece]:
    """Yield the pieces in the order of the sources."""
    sources = [source for source in sources if source.is_compared]
    is_only_input = sum(not source.is_reference for source in sources) == 1
    for (has_records, is_reference), alike in groupby(
        sources, lambda each: (each.input.has_records, each.is_reference)
    ):
        some = tuple(alike)
        flags = reading_flags(for_references(arguments) if is_reference else arguments)
        if has_records:
            is_copied = bool(arguments.output) and not is_reference
            most_files = min(_FILES_IN_A_PIECE, 1 + len(some) // _ENOUGH_PIECES)
            for start, stop in cut([source.size for source in some], _RECORD_BYTES_IN_A_PIECE, most_files):
                piece = RecordFiles(some[start:stop], flags, is_only_input and not is_reference, is_copied)
                yield from [replace(piece, part=part) for part in parts_of(some[start], flags)] or [piece]
        else:
            for start, stop in _cut_documents(some, with_ocr=arguments.ocr):
                yield DocumentFiles(some[start:stop], flags)


def _cut_documents(sources: Sequence[Source], *, with_ocr: bool) -> list[tuple[int, int]]:
    """Cut files that are one document each by the work of reading them, of which a few megabytes of PDFs are much."""
    costs = [source.size * cost_of_a_byte(source) * (_COST_OF_OCR if with_ocr else 1) for source in sources]
    # A power of two seldom changes with one file, so a run that resumes finds its other pieces read.
    share = 1 << (sum(costs) // _ENOUGH_PIECES).bit_length()
    return cut(costs, min(max(share, _LEAST_COST_OF_A_PIECE), _MOST_COST_OF_A_PIECE), _FILES_IN_A_PIECE)


def _flags_for(warnings: Sequence[FileWarning]) -> int:
    return PARTLY_READ if any(warning.code == _ATTACHMENTS_LEFT_OUT for warning in warnings) else 0
