"""Reads the inputs of `neardup dedupe` as one run of documents, and remembers where each came from."""

import asyncio
import bisect
import contextlib
from argparse import Namespace
from array import array
from collections.abc import Iterator
from itertools import groupby
from typing import Any, BinaryIO

from neardup.errors import InputError
from neardup.files.extractor import Extractor
from neardup.files.records import read_records
from neardup_app.cli.display import Advance
from neardup_app.cli.inputs import Input, reading_options, share_read
from neardup_app.config import Config

Read = dict[str, Any] | InputError

_FILES_AT_ONCE = 4


class Reader:
    def __init__(self, inputs: list[Input], arguments: Namespace, advance: Advance) -> None:
        self._inputs, self._arguments, self._advance = inputs, arguments, advance
        self._starts: list[int] = []
        self._lines = array("q")
        self._done, self._total = 0, sum(source.size for source in inputs)

    def place(self, position: int) -> tuple[str, int | None]:
        """The input that a document came from, and its line if it is a record."""
        return self._inputs[bisect.bisect(self._starts, position) - 1].label, self._lines[position] or None

    def documents(self) -> Iterator[Read]:
        """An input that cannot be read at all counts as one faulty document."""
        for has_records, sources in groupby(self._inputs, lambda source: source.has_records):
            if not has_records:
                yield from self._files(list(sources))
                continue
            for source in sources:
                self._starts.append(len(self._lines))
                try:
                    with source.open() as file:
                        yield from self._records(source, file)
                except InputError as error:
                    self._lines.append(0)
                    yield error

    def only_records(self, file: BinaryIO) -> Iterator[Read]:
        """Of the only input, which the caller holds open. A fault of the whole file is raised."""
        self._starts.append(0)
        return self._records(self._inputs[0], file)

    def _records(self, source: Input, file: BinaryIO) -> Iterator[Read]:
        size, lines = source.size, self._lines
        for record in read_records(file, **reading_options(source, self._arguments)):
            if len(lines) % 4096 == 0:
                self._advance("Reading", self._done + size * share_read(file), self._total)
            lines.append(record.line)
            yield record.error or record.document or {}
        self._done += size

    def _files(self, sources: list[Input]) -> Iterator[Read]:
        limits = Config.model_construct()
        extractor = Extractor(
            max_bytes=limits.max_document_bytes,
            seconds=limits.extract_seconds,
            memory_bytes=limits.extract_memory_bytes,
        )
        with asyncio.Runner() as runner, contextlib.ExitStack() as stack:
            stack.callback(lambda: runner.run(extractor.close()))
            for start in range(0, len(sources), _FILES_AT_ONCE):
                self._advance("Reading", self._done, self._total)
                some = sources[start : start + _FILES_AT_ONCE]
                for source, document in zip(some, runner.run(self._extract_all(extractor, some)), strict=True):
                    self._starts.append(len(self._lines))
                    self._lines.append(0)
                    self._done += source.size
                    yield document

    async def _extract_all(self, extractor: Extractor, sources: list[Input]) -> list[Read]:
        options = {"charset": self._arguments.charset, "html": self._arguments.html}

        async def extract(source: Input) -> Read:
            try:
                text = await extractor.extract(source.content(), name=source.file_name, **options)
            except InputError as error:
                return InputError(error.code, error.detail)  # without the traceback, which holds the file's bytes
            return {"id": source.label, "text": text}

        return await asyncio.gather(*map(extract, sources))
