"""Query with each record of a file, a batch at a time, and print the answers in the order of the file."""

import sys
from argparse import Namespace
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

from neardup.errors import InputError
from neardup.files.records import FileRecord
from neardup.files.records.fields import SeveralContents
from neardup.files.warning import FileWarning
from neardup.settings.names import CONTENT_FIELDS
from neardup_app.cli import exits
from neardup_app.cli.commands.query.asking import Asking
from neardup_app.cli.commands.query.wording import answer_fields, explanation_of, similarity_of
from neardup_app.cli.crowding import Truncations
from neardup_app.cli.display import FAULTS_SHOWN, Location, counted, print_json, print_table, warn
from neardup_app.cli.file_reader import FileReader, document_of, location_of
from neardup_app.cli.inputs import Input, share_read
from neardup_app.cli.progress import progress_bar
from neardup_app.cli.warning_log import WarningLog, warning_fields
from neardup_client import Answer, Client, InvalidInputError

_BATCH_RECORDS = 500
_BATCH_SIZE = 1 << 20
"""In characters, tokens and values."""
_CODES_OF_FLAGS = ("invalid_name", "invalid_request", "invalid_where")


@dataclass(slots=True)
class _Query:
    """One record, which ends up with either an answer or an error."""

    location: Location
    id: str | None
    request: dict[str, Any]
    warnings: tuple[FileWarning, ...]
    error: InputError | InvalidInputError | None
    answer: Answer | None = None


def query_each_record(client: Client, source: Input, asking: Asking, arguments: Namespace) -> int:
    """Print the near duplicates of each record, and return the exit status."""
    asker = _Asker(client, asking)
    printer = _Printer(asking, as_json=arguments.json)
    try:
        with FileReader(arguments) as reader, source.open() as file, progress_bar(streams_output=True) as show_progress:
            for batch in _batches(reader, source, file, asking):
                asker.answer([query for query in batch if query.error is None])
                printer.print_batch(batch)
                show_progress("Querying", share_read(file), 1)
    except InputError as error:
        advice = " To query with the file as one text, give --format document." if not printer.records else ""
        raise exits.Failure(f"{source.label}: {error.detail}{advice}") from None
    if not printer.has_matches:
        asking.warn_if_scope_may_be_a_number()
    return printer.finish()


def _batches(reader: FileReader, source: Input, file: BinaryIO, asking: Asking) -> Iterator[list[_Query]]:
    label = source.label
    batch: list[_Query] = []
    size = 0
    for record in reader.records(source, file):
        if isinstance(record.document, SeveralContents):
            record.document = record.document.choosing([asking.content_field])
        query = _query_for(record, label, asking)
        batch.append(query)
        size += sum(len(value) for value in query.request.values() if isinstance(value, str | list | dict))
        size += len(str(query.request.get("metadata", "")))
        if len(batch) == _BATCH_RECORDS or size >= _BATCH_SIZE:
            yield batch
            batch, size = [], 0
    if batch:
        yield batch


def _query_for(record: FileRecord, label: str, asking: Asking) -> _Query:
    document = document_of(record, label) or {}
    content = {field: document[field] for field in CONTENT_FIELDS if document.get(field) is not None}
    error = record.error
    # The service would refuse these too, but only at the cost of many requests.
    is_blank = all(isinstance(value, str) and not value.strip() for value in content.values())
    if error is None and is_blank and not asking.compares_fields:
        error = InputError("no_text", "The record has no text. If it is in another field, name that with `text_field`.")
    try:
        request = content | asking.options_for(document.get("metadata"))
    except InputError as lack:
        request, error = {}, error or lack
    document_id = None if document.get("id") is None else str(document["id"])
    return _Query(location_of(record, label), document_id, request, record.warnings, error)


class _Asker:
    """Gets the answers. The service refuses a whole batch for one faulty query, so a refused batch is halved."""

    def __init__(self, client: Client, asking: Asking) -> None:
        self._client = client
        self._asking = asking
        self._options = asking.options_for({asking.scope: "any scope"} if asking.scope else {})
        self._flags_are_checked = False

    def answer(self, queries: list[_Query]) -> None:
        if self._asking.only_collection is None:
            for query in queries:  # Several collections take no batch.
                self._answer_alone(query)
        else:
            self._answer_together(self._asking.only_collection, queries)

    def _answer_alone(self, query: _Query) -> None:
        try:
            query.answer = self._asking.ask(self._client, **query.request)
        except InvalidInputError as error:
            self._check_flags()
            query.error = error

    def _answer_together(self, collection: str, queries: list[_Query]) -> None:
        try:
            answers = self._client.query_many(collection, [query.request for query in queries])
        except InvalidInputError as error:
            self._check_flags()
            if len(queries) == 1:
                queries[0].error = error
                return
        else:
            for query, answer in zip(queries, answers, strict=True):
                query.answer = answer
            return
        middle = len(queries) // 2
        self._answer_together(collection, queries[:middle])
        self._answer_together(collection, queries[middle:])

    def _check_flags(self) -> None:
        """End the command if the flags are to blame, which would have every record refused in turn."""
        if self._flags_are_checked:
            return
        self._flags_are_checked = True
        try:
            self._asking.ask(self._client, text="any text", **self._options)
        except InvalidInputError as error:
            if error.code in _CODES_OF_FLAGS:
                raise


class _Printer:
    """Prints a line of JSON for each record, or a row for each match and then a summary."""

    def __init__(self, asking: Asking, *, as_json: bool) -> None:
        self._asking = asking
        self._as_json = as_json
        self._warnings = WarningLog()
        self._truncations = Truncations("record", asking.settings, asking.only_collection)
        self._expected_recall: float | None = None
        """That of the answers which were not truncated. They all have the same."""
        self.records = 0
        self._matched = 0
        self._headings: list[str] = []
        self._unreadable = 0

    @property
    def has_matches(self) -> bool:
        return self._matched > 0

    def print_batch(self, batch: list[_Query]) -> None:
        rows: list[tuple[str, ...]] = []
        for query in batch:
            if not self._matched and query.answer and query.answer.matches:
                self._headings = list(explanation_of(query.answer.matches[0]))
                rows.append(("SIMILARITY", "RECORD", "MATCH", *self._headings))
            self._count(query)
            if self._as_json:
                print_json(_fields(query))
            elif query.answer:
                name = query.location.with_id(query.id)
                for match in query.answer.matches:
                    cells = explanation_of(match)
                    explanation = [cells.get(heading, "") for heading in self._headings]
                    rows.append((similarity_of(match).rjust(10), name, match.id, *explanation))
        if self._matched and not self._as_json:
            print_table(rows)

    def finish(self) -> int:
        """Print the summary, and return the exit status."""
        sys.stdout.flush()
        self._warnings.print_rest()
        if self._unreadable > FAULTS_SHOWN:
            warn(f"{self._unreadable - FAULTS_SHOWN:,} more could not be queried; --json lists all.")
        if self.records > self._unreadable:
            self._asking.warn_of_low_recall(self._expected_recall)
        self._truncations.print_warning("a match may be missing")
        if not self._as_json:
            unmatched = self.records - self._matched - self._unreadable
            summary = (
                f"{counted(self.records, 'record')}: {self._matched:,} with near duplicates, {unmatched:,} without"
            )
            print(f"{summary}, {self._unreadable:,} unreadable or blank." if self._unreadable else f"{summary}.")
        if not self._unreadable:
            return exits.OK
        return exits.FAILED if self._unreadable == self.records else exits.PARTLY

    def _count(self, query: _Query) -> None:
        self.records += 1
        self._warnings.add(query.location, query.warnings)
        if query.error:
            self._unreadable += 1
            if self._unreadable <= FAULTS_SHOWN:
                warn(f"{query.location}: {query.error.detail}")
        elif query.answer:
            self._asking.pass_on_warnings(query.answer)
            self._matched += bool(query.answer.matches)
            if query.answer.truncated:
                self._truncations.add(query.location)
            else:
                self._expected_recall = query.answer.expected_recall


def _fields(query: _Query) -> dict[str, Any]:
    fields = {**query.location.fields(), "id": query.id}
    if query.error:
        fields |= {"matches": [], "code": query.error.code, "detail": query.error.detail}
    elif query.answer:
        fields |= answer_fields(query.answer)
        fields.pop("warnings", None)  # Those of the service are about the flags, and are printed once.
    return fields | warning_fields(query.warnings)
