"""Sends the inputs of `neardup add`, and tells what became of each document."""

import sys
from argparse import Namespace
from collections import Counter, deque
from collections.abc import Callable, Iterator
from typing import Any, Literal

from neardup.errors import InputError
from neardup.files.records import read_records
from neardup_app.cli.display import FAULTS_SHOWN, Advance, counted, print_json, printable, warn
from neardup_app.cli.inputs import Input, reading_options, share_read
from neardup_client import Client, File, Imported, InvalidInputError


class Uploader:
    def __init__(self, client: Client, arguments: Namespace) -> None:
        self.counts: Counter[str] = Counter()
        self._client, self._arguments = client, arguments
        self._on_duplicate: Literal["skip", "store"] = "skip" if arguments.skip_duplicates else "store"

    def upload(self, inputs: list[Input], advance: Advance) -> None:
        done, size, total = 0, 0, sum(source.size for source in inputs)
        for source in inputs:
            done, size = done + size, source.size
            advance("Adding", done, total)
            try:
                if source.has_records:
                    self._import(source, lambda share, at=done, size=size: advance("Adding", at + share * size, total))
                else:
                    self._add(source)
            except (InputError, InvalidInputError) as error:
                if error.code in ("invalid_name", "invalid_request"):  # true of every input alike
                    raise
                self._note(source, None, None, "error", code=error.code, detail=error.detail)

    def summarise(self, *, stopped: bool = False) -> None:
        if self._arguments.json:
            return
        if (unshown := self.counts["error"] - FAULTS_SHOWN) > 0:
            warn(f"{unshown:,} more were refused; --json lists all.")
        words = {"skipped": "skipped as duplicates", "error": "refused"}
        statuses = [status for status in ("created", "updated", "unchanged", "skipped", "error") if self.counts[status]]
        parts = ", ".join(f"{self.counts[status]:,} {words.get(status, status)}" for status in statuses)
        total = ("stopped after " if stopped else "") + counted(self.counts.total(), "document")
        line = f"{self._arguments.collection}: {total}{f' ({parts})' if parts else ''}"
        print(printable(line), file=sys.stderr if stopped else sys.stdout)

    def _add(self, source: Input) -> None:
        arguments = self._arguments
        file = File(source.content(), name=source.file_name, charset=arguments.charset, html=arguments.html)
        key = source.label if source.path else None
        added = self._client.add(arguments.collection, file, id=key, on_duplicate=self._on_duplicate, limit=1)
        self._note(source, None, added.id, added.status, duplicate_of=added.duplicate_of)

    def _import(self, source: Input, advance: Callable[..., None]) -> None:
        waiting: deque[tuple[int, InputError | None]] = deque()

        def note_unreadable() -> None:
            """These wait for the results of the records before them, which keeps the order."""
            while waiting and (error := waiting[0][1]):
                self._note(source, waiting.popleft()[0], None, "error", code=error.code, detail=error.detail)

        def note(result: Imported) -> None:
            more = {"duplicate_of": result.duplicate_of, "code": result.code, "detail": result.detail}
            self._note(source, waiting.popleft()[0], result.id, result.status, **more)
            note_unreadable()

        def documents() -> Iterator[dict[str, Any]]:
            with source.open() as file:
                for index, record in enumerate(read_records(file, **reading_options(source, self._arguments))):
                    waiting.append((record.line, record.error))
                    if record.document is None:
                        note_unreadable()
                    else:
                        yield record.document
                    if index % 1024 == 0:
                        advance(share_read(file))

        collection = self._arguments.collection
        self._client.import_documents(collection, documents(), on_duplicate=self._on_duplicate, on_result=note)

    def _note(self, source: Input, line: int | None, key: str | None, status: str, **more: str | None) -> None:
        self.counts[status] += 1
        if self._arguments.json:
            more = {name: value for name, value in more.items() if value is not None}
            print_json({"source": source.label, "line": line, "id": key, "status": status, **more})
        elif status == "error" and self.counts[status] <= FAULTS_SHOWN:
            warn(f"{source.label}{f':{line}' if line else ''}: {more['detail']}")
