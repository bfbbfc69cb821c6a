"""Send the inputs of `neardup add` to the service."""

from argparse import Namespace
from collections import deque
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from neardup.errors import InputError
from neardup.files.records.fields import add_metadata
from neardup.files.records.line_ids import LineIds, replace_id
from neardup.files.warning import FileWarning
from neardup_app.cli.commands.add.outcomes import Outcomes
from neardup_app.cli.display import Location
from neardup_app.cli.file_reader import FileReader, document_of, location_of
from neardup_app.cli.inputs import Input, share_read
from neardup_app.cli.progress import ShowProgress
from neardup_app.cli.remote import file_to_send
from neardup_app.cli.warning_log import Warned
from neardup_client import Client, Imported, InvalidInputError

_RECORDS_BETWEEN_UPDATES = 1024
_FATAL_CODES = ("invalid_name", "invalid_request")
"""These would refuse every input alike, so the first one ends the command."""


class _Pending(NamedTuple):
    location: Location
    error: InputError | None
    warnings: tuple[FileWarning, ...]


class _PendingRecords:
    """Reports the records of one file in their order.

    The results of sent records arrive a chunk later. An unreadable record is never sent, and waits here for the results
    of those before it.
    """

    def __init__(self, outcomes: Outcomes) -> None:
        self._outcomes = outcomes
        self._queue: deque[_Pending] = deque()

    def append(self, record: _Pending) -> None:
        self._queue.append(record)
        if record.error is not None:
            self._report_unreadable()

    def take_result(self, result: Imported) -> None:
        """Report the oldest record, to which the result belongs."""
        location, _, warnings = self._queue.popleft()
        self._outcomes.record(
            location,
            result.id,
            result.status,
            warnings,
            truncated=result.truncated,
            duplicate_of=result.duplicate_of,
            code=result.code,
            detail=result.detail,
        )
        self._report_unreadable()

    def _report_unreadable(self) -> None:
        """Report the unreadable records at the front, so that the oldest one left is waiting for its result."""
        while self._queue:
            location, error, _ = self._queue[0]
            if error is None:
                return
            self._queue.popleft()
            self._outcomes.record_refusal(location, error.code, error.detail)


class Uploader:
    """Sends inputs one after the other. An input that is refused as a whole counts as one refused document."""

    def __init__(
        self,
        client: Client,
        files: FileReader,
        arguments: Namespace,
        metadata: dict[str, Any],
        outcomes: Outcomes,
        show_progress: ShowProgress,
    ) -> None:
        self._client = client
        self._files = files
        self._arguments = arguments
        self._metadata = metadata
        self._outcomes = outcomes
        self._show_progress = show_progress
        self._on_duplicate: Literal["skip", "store"] = "skip" if arguments.skip_duplicates else "store"
        self._done_bytes = 0
        self._total_bytes = 0

    def upload(self, inputs: list[Input]) -> None:
        self._total_bytes = sum(source.size for source in inputs)
        for source in inputs:
            self._show_progress("Adding", self._done_bytes, self._total_bytes)
            try:
                if source.has_records:
                    self._import_records(source)
                else:
                    self._add_file(source)
            except (InputError, InvalidInputError) as error:
                if error.code in _FATAL_CODES:
                    raise
                self._outcomes.record_refusal(Location(source.label, None), error.code, error.detail)
            self._done_bytes += source.size

    def _add_file(self, source: Input) -> None:
        arguments = self._arguments
        file = file_to_send(source, arguments)
        document_id = source.label if source.path else None
        added = self._client.add(
            arguments.collection,
            file,
            id=document_id,
            metadata=self._metadata or None,
            on_duplicate=self._on_duplicate,
            limit=1,
        )
        warnings: list[Warned] = [*source.warnings, *added.warnings]
        self._outcomes.record(
            Location(source.label, None),
            added.id,
            added.status,
            warnings,
            truncated=added.truncated and arguments.skip_duplicates,
            duplicate_of=added.duplicate_of,
        )

    def _import_records(self, source: Input) -> None:
        pending = _PendingRecords(self._outcomes)
        self._client.import_documents(
            self._arguments.collection,
            self._read_documents(source, pending),
            on_duplicate=self._on_duplicate,
            on_result=pending.take_result,
        )

    def _read_documents(self, source: Input, pending: _PendingRecords) -> Iterator[dict[str, Any]]:
        """Yield the documents of the readable records, and tell `pending` of every record."""
        size, label = source.size, source.label
        line_ids = LineIds(label) if self._arguments.line_ids else None
        with source.open() as file:
            for position, record in enumerate(self._files.records(source, file)):
                location = location_of(record, label)
                pending.append(_Pending(location, record.error, record.warnings))
                line_id = line_ids.next_id(record) if line_ids else None
                document = document_of(record, label)
                if document is not None:
                    if line_id:
                        replace_id(document, line_id)
                    add_metadata(document, dict(self._metadata))
                    yield document
                if position % _RECORDS_BETWEEN_UPDATES == 0:
                    self._show_progress("Adding", self._done_bytes + size * share_read(file), self._total_bytes)
