"""Read all the documents that `neardup compare` is given into memory, and name each one that cannot be read."""

from argparse import Namespace
from collections import Counter
from collections.abc import Iterable
from typing import Any, NamedTuple

from neardup.documents import Limits, parse_id, parse_only_content
from neardup.errors import InputError
from neardup.files.warning import FileWarning
from neardup.measures.text import TextMeasure
from neardup_app.cli.display import FAULTS_SHOWN, Location, warn
from neardup_app.cli.file_reader import FileReader, location_of
from neardup_app.cli.finding import find_files, with_kinds
from neardup_app.cli.inputs import Input
from neardup_app.cli.progress import ShowShare
from neardup_app.cli.warning_log import WarningLog

_ANY_TEXT = TextMeasure(unit="word", size=3, hashes=1)


class _Read(NamedTuple):
    location: Location
    id: str | None
    content: bytes


class Documents:
    """The documents in the paths. `unreadable` and `warnings` are lists for `--json`, and are printed as they arise."""

    def __init__(self, arguments: Namespace, show_share: ShowShare) -> None:
        self.unreadable: list[dict[str, Any]] = []
        self.warnings: list[dict[str, Any]] = []
        self._read: list[_Read] = []
        self._log = WarningLog()
        inputs = with_kinds(find_files(arguments), arguments)
        with FileReader(arguments) as reader:
            for done, source in enumerate(inputs):
                show_share("Reading", done / len(inputs))
                try:
                    self._read_input(source, reader, arguments.charset)
                except InputError as error:
                    self._note_unreadable(Location(source.label, None), error)
        show_share("Reading", 1)
        self._log.print_rest()
        if len(self.unreadable) > FAULTS_SHOWN:
            warn(f"{len(self.unreadable) - FAULTS_SHOWN:,} more could not be read. --json lists them all.")

    def by_name(self) -> dict[str, bytes]:
        """Return the contents. A file is named by its path, and a record by its id, or its place if that is unclear."""
        id_counts = Counter(each.id or str(each.location) for each in self._read)
        contents: dict[str, bytes] = {}
        for location, document_id, content in self._read:
            name = document_id if document_id and id_counts[document_id] == 1 else location.with_id(document_id)
            while name in contents:  # an archive may have a path twice, and a line of JSON many records
                name = f"{name} #{len(contents) + 1}"
            contents[name] = content
        return contents

    def _read_input(self, source: Input, reader: FileReader, charset: str | None) -> None:
        if not source.has_records:
            extracted = reader.run(reader.extract(source.content(), source.file_name, charset=charset))
            self._add(Location(source.label, None), {"text": extracted.text}, [*source.warnings, *extracted.warnings])
            return
        with source.open() as file:
            for record in reader.records(source, file):
                location = location_of(record, source.label)
                if record.document is not None:
                    self._add(location, record.document, record.warnings)
                elif record.error is not None:
                    self._note_unreadable(location, record.error)

    def _add(self, location: Location, document: dict[str, Any], warnings: Iterable[FileWarning]) -> None:
        try:
            content = parse_only_content(document, _ANY_TEXT, Limits())
            has_own_id = location.line is not None and document.get("id") is not None
            document_id = parse_id(document["id"], Limits()).decode() if has_own_id else None
            if not content.strip():
                raise InputError("no_text", "The document is blank.")
        except InputError as error:
            self._note_unreadable(location, error)
            return
        self._read.append(_Read(location, document_id, content))
        for warning in warnings:
            self._log.add(location, [warning])
            self.warnings.append({**location.fields(), "code": warning.code, "detail": warning.detail})

    def _note_unreadable(self, location: Location, error: InputError) -> None:
        self.unreadable.append({**location.fields(), "code": error.code, "detail": error.detail})
        if len(self.unreadable) <= FAULTS_SHOWN:
            warn(f"{location}: {error.detail}")
