"""Send the inputs of `neardup add` to the service."""

from argparse import Namespace
from collections import deque
from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

from neardup.errors import InputError
from neardup.files.records import read_records
from neardup_app.cli.commands.add.outcomes import Outcomes
from neardup_app.cli.display import Location
from neardup_app.cli.inputs import Input, reading_options, share_read
from neardup_app.cli.progress import ShowProgress
from neardup_client import Client, File, Imported, InvalidInputError

_RECORDS_BETWEEN_UPDATES = 1024
_FATAL_CODES = ("invalid_name", "invalid_request")
"""These would refuse every input alike, so the first one ends the command."""


class _Pending(NamedTuple):
    line: int
    error: InputError | None


class _PendingRecords:
    """Reports the records of one file in their order.

    The results of sent records arrive a chunk later. An unreadable record is never sent, and waits here for the results
    of those before it.
    """

    def __init__(self, label: str, outcomes: Outcomes) -> None:
        self._label = label
        self._outcomes = outcomes
        self._queue: deque[_Pending] = deque()

    def append(self, line: int, error: InputError | None) -> None:
        self._queue.append(_Pending(line, error))
        if error is not None:
            self._report_unreadable()

    def take_result(self, result: Imported) -> None:
        """Report the oldest record, to which the result belongs."""
        location = Location(self._label, self._queue.popleft().line)
        self._outcomes.record(
            location, result.id, result.status, duplicate_of=result.duplicate_of, code=result.code, detail=result.detail
        )
        self._report_unreadable()

    def _report_unreadable(self) -> None:
        """Report the unreadable records at the front, so that the oldest one left is waiting for its result."""
        while self._queue:
            line, error = self._queue[0]
            if error is None:
                return
            self._queue.popleft()
            self._outcomes.record_refusal(Location(self._label, line), error.code, error.detail)


class Uploader:
    """Sends inputs one after the other. An input that is refused as a whole counts as one refused document."""

    def __init__(self, client: Client, arguments: Namespace, outcomes: Outcomes, show_progress: ShowProgress) -> None:
        self._client = client
        self._arguments = arguments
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
        file = File(source.content(), name=source.file_name, charset=arguments.charset, html=arguments.html)
        document_id = source.label if source.path else None
        added = self._client.add(arguments.collection, file, id=document_id, on_duplicate=self._on_duplicate, limit=1)
        self._outcomes.record(Location(source.label, None), added.id, added.status, duplicate_of=added.duplicate_of)

    def _import_records(self, source: Input) -> None:
        pending = _PendingRecords(source.label, self._outcomes)
        self._client.import_documents(
            self._arguments.collection,
            self._read_documents(source, pending),
            on_duplicate=self._on_duplicate,
            on_result=pending.take_result,
        )

    def _read_documents(self, source: Input, pending: _PendingRecords) -> Iterator[dict[str, Any]]:
        """Yield the documents of the readable records, and tell `pending` of every record."""
        size = source.size
        with source.open() as file:
            for position, record in enumerate(read_records(file, **reading_options(source, self._arguments))):
                pending.append(record.line, record.error)
                if record.document is not None:
                    yield record.document
                if position % _RECORDS_BETWEEN_UPDATES == 0:
                    self._show_progress("Adding", self._done_bytes + size * share_read(file), self._total_bytes)
