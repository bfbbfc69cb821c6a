"""Read the inputs of `neardup dedupe` as one run of documents, and remember where each came from."""

import asyncio
import bisect
from argparse import Namespace
from array import array
from collections.abc import Iterator
from itertools import groupby
from typing import Any, BinaryIO

from neardup.errors import InputError
from neardup.files.extractor import Extractor
from neardup.files.records import read_records
from neardup_app.cli.display import Location
from neardup_app.cli.inputs import Input, reading_options, share_read
from neardup_app.cli.progress import ShowProgress
from neardup_app.config import Config

DocumentOrError = dict[str, Any] | InputError

_FILES_AT_ONCE = 4
_RECORDS_BETWEEN_UPDATES = 4096
_NO_LINE = 0


class Reader:
    """Yields the documents of all inputs once. A document's position counts from 0 through all of them."""

    def __init__(self, inputs: list[Input], arguments: Namespace, show_progress: ShowProgress) -> None:
        self._inputs = inputs
        self._arguments = arguments
        self._show_progress = show_progress
        self._first_positions: list[int] = []  # One for each input that has been begun.
        self._lines = array("q")  # One for each document that has been yielded.
        self._done_bytes = 0
        self._total_bytes = sum(source.size for source in inputs)

    def locate(self, position: int) -> Location:
        """Return where the document at a position came from."""
        source = self._inputs[bisect.bisect(self._first_positions, position) - 1]
        line = self._lines[position]
        return Location(source.label, None if line == _NO_LINE else line)

    def documents(self) -> Iterator[DocumentOrError]:
        """Yield the documents of all inputs. An input that cannot be read at all counts as one faulty document."""
        for has_records, sources in groupby(self._inputs, lambda source: source.has_records):
            if has_records:
                yield from self._read_record_files(list(sources))
            else:
                yield from self._read_document_files(list(sources))

    def records_of_only_input(self, file: BinaryIO) -> Iterator[DocumentOrError]:
        """Yield the documents of the only input, which the caller holds open. A fault of the whole file is raised."""
        self._begin_input()
        return self._read_records(self._inputs[0], file)

    def _begin_input(self) -> None:
        self._first_positions.append(len(self._lines))

    def _read_record_files(self, sources: list[Input]) -> Iterator[DocumentOrError]:
        for source in sources:
            self._begin_input()
            try:
                with source.open() as file:
                    yield from self._read_records(source, file)
            except InputError as error:
                self._lines.append(_NO_LINE)
                yield error

    def _read_records(self, source: Input, file: BinaryIO) -> Iterator[DocumentOrError]:
        size = source.size
        lines = self._lines
        for record in read_records(file, **reading_options(source, self._arguments)):
            if len(lines) % _RECORDS_BETWEEN_UPDATES == 0:
                self._show_progress("Reading", self._done_bytes + size * share_read(file), self._total_bytes)
            lines.append(record.line)
            yield record.error or record.document or {}
        self._done_bytes += size

    def _read_document_files(self, sources: list[Input]) -> Iterator[DocumentOrError]:
        """Yield one document for each file, extracting a few at once under the service's default limits."""
        config = Config.model_construct()  # The defaults, whatever the environment says.
        extractor = Extractor(
            max_bytes=config.max_document_bytes,
            seconds=config.extract_seconds,
            memory_bytes=config.extract_memory_bytes,
        )
        with asyncio.Runner() as runner:
            try:
                for start in range(0, len(sources), _FILES_AT_ONCE):
                    self._show_progress("Reading", self._done_bytes, self._total_bytes)
                    batch = sources[start : start + _FILES_AT_ONCE]
                    documents = runner.run(self._extract_all(extractor, batch))
                    for source, document in zip(batch, documents, strict=True):
                        self._begin_input()
                        self._lines.append(_NO_LINE)
                        self._done_bytes += source.size
                        yield document
            finally:
                runner.run(extractor.close())

    async def _extract_all(self, extractor: Extractor, sources: list[Input]) -> list[DocumentOrError]:
        return await asyncio.gather(*(self._extract(extractor, source) for source in sources))

    async def _extract(self, extractor: Extractor, source: Input) -> DocumentOrError:
        try:
            text, _ = await extractor.extract(
                source.content(), name=source.file_name, charset=self._arguments.charset, html=self._arguments.html
            )
        except InputError as error:
            return InputError(error.code, error.detail)  # A copy has no traceback, which would hold the file's bytes.
        return {"id": source.label, "text": text}
