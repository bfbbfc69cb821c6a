"""The last stage of `neardup dedupe -o`: copy each input without its duplicates."""

import shutil
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from neardup.batch.findings import Findings
from neardup.batch.tasks import Context, Scheduler, Task, report_share
from neardup.batch.work.sections import WorkFile, read_arrays, write_arrays
from neardup.errors import InputError
from neardup.files.records.formats.json_files.json_array import write_kept_as_lines
from neardup_app.cli import exits
from neardup_app.cli.commands.dedupe.paths import Target
from neardup_app.cli.commands.dedupe.pieces import DocumentFiles, FilePiece
from neardup_app.cli.commands.dedupe.sources import Source
from neardup_app.cli.file_reader import FileReader
from neardup_app.cli.outputs import Version, open_in_folder, open_output, version_of

_RECORDS_BETWEEN_UPDATES = 4096


@dataclass(frozen=True)
class WriteKept(Task[Version]):
    stage = "Writing"

    source: Source
    target: Target
    flags: Namespace
    is_dropped: WorkFile
    """A flag for each record of the source."""

    @property
    def weight(self) -> float:
        return self.source.size

    def run(self, context: Context, name: str) -> Version:
        is_dropped = read_arrays(context.work, self.is_dropped)[0].data

        def is_kept(index: int) -> bool:
            if index % _RECORDS_BETWEEN_UPDATES == 0:
                report_share(index / max(1, len(is_dropped)))
            return index >= len(is_dropped) or not is_dropped[index]  # a file that has grown is noticed below

        given = self.source.input
        try:
            with self._open_target() as output, FileReader(self.flags) as files, given.open() as file:
                if self.target.as_json_lines:
                    write_kept_as_lines(files.records(given, file), output, is_kept)
                else:
                    files.write_kept(given, file, output, is_kept)
                self.source.check_unchanged()
        except InputError as error:
            raise exits.Failure(f"{given.label}: {error.detail}") from None
        return version_of(self.target.path)

    def still_holds(self, result: Version) -> bool:
        return result == version_of(self.target.path)

    def _open_target(self) -> AbstractContextManager[BinaryIO]:
        if not self.target.is_in_folder:
            return open_output(self.target.path)
        return open_in_folder(self.target.path, self.source.input.compression())


@dataclass(frozen=True)
class CopyWhole(Task[list[Version]]):
    """Copies files as they are: those that are one document and are kept, and those that could not be read."""

    stage = "Writing"

    kept: tuple[tuple[Source, Target], ...]

    @property
    def weight(self) -> float:
        return sum(source.size for source, _ in self.kept)

    def run(self, context: Context, name: str) -> list[Version]:
        for source, target in self.kept:
            with open_in_folder(target.path, None) as output, source.input.open_as_stored() as file:
                shutil.copyfileobj(file, output)
                source.check_unchanged()
        return [version_of(target.path) for _, target in self.kept]

    def still_holds(self, result: list[Version]) -> bool:
        return result == [version_of(target.path) for _, target in self.kept]


def writing_tasks(
    scheduler: Scheduler, findings: Findings, pieces: Sequence[FilePiece], targets: dict[int, Target]
) -> Iterator[Task[Any]]:
    """Yield the tasks that write all the outputs. `targets` has that of each input, by its number."""
    start = 0
    for piece, read in zip(pieces, findings.reads, strict=True):
        is_dropped = findings.is_dropped[start : start + read.documents]
        start += read.documents
        if piece.is_reference:
            continue
        if isinstance(piece, DocumentFiles) or read.is_unread:
            sources = piece.sources if isinstance(piece, DocumentFiles) else (piece.source,)
            yield CopyWhole(tuple((sources[row], targets[sources[row].number]) for row in np.flatnonzero(~is_dropped)))
        else:
            file = write_arrays(scheduler.work, scheduler.name_for("dropped", is_dropped.tobytes()), is_dropped)
            yield WriteKept(piece.source, targets[piece.source.number], piece.flags, file)
