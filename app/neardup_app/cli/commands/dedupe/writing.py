"""The last stage of `neardup dedupe -o`: copy each input without its duplicates."""

import shutil
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import groupby
from typing import BinaryIO, NamedTuple

import numpy as np

from neardup.batch.findings import Findings
from neardup.batch.stages.read import Chunk
from neardup.batch.tasks import Context, Scheduler, Task
from neardup.batch.work.sections import WorkFile, read_arrays, write_arrays
from neardup.errors import InputError
from neardup.files.records.bulk.line_files import copy_without_lines, unpacked_stream
from neardup.files.records.bulk.parquet_files import copy_without_rows, is_parquet
from neardup.files.records.formats.json_files.json_array import write_kept_as_lines
from neardup_app.cli import exits
from neardup_app.cli.commands.dedupe.bulk_reading import line_format
from neardup_app.cli.commands.dedupe.drops import Drops, FileDrops
from neardup_app.cli.commands.dedupe.output_folder import remove_old_copy
from neardup_app.cli.commands.dedupe.paths import Target
from neardup_app.cli.commands.dedupe.pieces import DocumentFiles, FilePiece
from neardup_app.cli.commands.dedupe.sources import Source
from neardup_app.cli.display import warn
from neardup_app.cli.file_reader import FileReader
from neardup_app.cli.outputs import Version, open_in_folder, open_output, version_of
from neardup_app.cli.stored import path_at


class Written(NamedTuple):
    versions: list[Version]
    """That of each target, whether it was written or not."""
    left_over: list[str]
    """Files that have the name of a dropped file's copy, and could not be removed."""


@dataclass(frozen=True)
class WriteKept(Task[Written]):
    """Copies files of records. One that could not be read is copied as it is."""

    stage = "Writing"

    files: tuple[tuple[Source, Target], ...]
    flags: Namespace
    chunks: tuple[Chunk, ...]
    is_dropped: WorkFile
    """A bit for each document of the chunks."""

    @property
    def weight(self) -> float:
        return sum(source.size for source, _ in self.files)

    def run(self, context: Context, name: str) -> Written:
        drops = Drops(context.work, self.chunks, read_arrays(context.work, self.is_dropped)[0])
        left_over = []
        with FileReader(self.flags) as reader:
            for source, target in self.files:
                own = drops.of_file(source.number)
                try:
                    if own.is_unread and target.is_in_folder:
                        left_over += _copy_or_leave_out(source, target, is_kept=own.keep()(0))
                    else:
                        self._write(source, target, own, reader)
                except InputError as error:
                    raise exits.Failure(f"{source.input.label}: {error.detail}") from None
        return Written([version_of(target.path) for _, target in self.files], left_over)

    def still_holds(self, result: Written) -> bool:
        return result.versions == [version_of(target.path) for _, target in self.files]

    def _write(self, source: Source, target: Target, drops: FileDrops, reader: FileReader) -> None:
        given = source.input
        with _open_target(source, target) as output:
            if target.as_json_lines or not self._write_in_bulk(source, drops, output):
                with given.open() as file:
                    if target.as_json_lines:
                        write_kept_as_lines(reader.records(given, file), output, drops.keep())
                    else:
                        reader.write_kept(given, file, output, drops.keep())
            source.check_unchanged()

    def _write_in_bulk(self, source: Source, drops: FileDrops, output: BinaryIO) -> bool:
        """Write a file without parsing its records, or return False if it is not of a kind that allows that."""
        with source.input.open_as_stored() as file:
            if is_parquet(file, self.flags.format):
                copy_without_rows(file, output, drops.lines())
            elif line_format(source, file, self.flags):
                copy_without_lines(unpacked_stream(file), output, drops.lines())
            else:
                return False
        return True


@dataclass(frozen=True)
class CopyWhole(Task[Written]):
    """Copies the files that are one document each and are kept, as they are."""

    stage = "Writing"

    files: tuple[tuple[Source, Target], ...]
    are_kept: tuple[bool, ...]

    @property
    def weight(self) -> float:
        return sum(source.size for source, _ in self.files)

    def run(self, context: Context, name: str) -> Written:
        left_over = []
        for (source, target), is_kept in zip(self.files, self.are_kept, strict=True):
            left_over += _copy_or_leave_out(source, target, is_kept=is_kept)
        return Written([version_of(target.path) for _, target in self.files], left_over)

    def still_holds(self, result: Written) -> bool:
        return result.versions == [version_of(target.path) for _, target in self.files]


def writing_tasks(
    scheduler: Scheduler, findings: Findings, pieces: Sequence[FilePiece], targets: dict[int, Target]
) -> Iterator[Task[Written]]:
    """Yield the tasks that write all the outputs. `targets` has that of each input, by its number."""
    start = 0
    # The parts of one file are written by one task.
    for _, together in groupby(zip(pieces, findings.chunks, strict=True), lambda pair: pair[0].sources[0].number):
        parts = list(together)
        piece, chunks = parts[0][0], tuple(chunk for _, own in parts for chunk in own)
        is_dropped = findings.is_dropped[start : start + sum(chunk.documents for chunk in chunks)]
        start += len(is_dropped)
        if piece.is_reference:
            continue
        files = tuple((source, targets[source.number]) for source in piece.sources)
        if isinstance(piece, DocumentFiles):
            yield CopyWhole(files, tuple((~is_dropped).tolist()))
        else:
            bits = np.packbits(is_dropped)
            file = write_arrays(scheduler.work, scheduler.name_for("dropped", bits.tobytes()), bits)
            yield WriteKept(files, piece.flags, chunks, file)


def warn_of_left_over(written: Sequence[Written]) -> None:
    if left_over := [label for each in written for label in each.left_over]:
        others = f" The same goes for {len(left_over) - 1:,} more." if len(left_over) > 1 else ""
        warn(
            f"{left_over[0]} is not part of the result, as its input is a duplicate."
            f" It stays, since it differs from that input or cannot be removed.{others}"
        )


def _open_target(source: Source, target: Target) -> AbstractContextManager[BinaryIO]:
    if not target.is_in_folder:
        return open_output(target.path)
    return open_in_folder(target.path, source.input.compression())


def _copy_or_leave_out(source: Source, target: Target, *, is_kept: bool) -> list[str]:
    """Copy a file as it is stored, or see that a dropped one has no copy. Return the label of one that remains."""
    if not is_kept:
        copy = path_at(target.path)
        return [] if remove_old_copy(copy, source.input) else [copy.label]
    with open_in_folder(target.path, None) as output, source.input.open_as_stored() as file:
        shutil.copyfileobj(file, output)
        source.check_unchanged()
    return []
