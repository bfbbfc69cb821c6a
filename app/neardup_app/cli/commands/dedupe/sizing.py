"""Judge how much work the inputs of `neardup dedupe` are, before they are read."""

import contextlib
from argparse import Namespace

from neardup.batch.request import Signer
from neardup.batch.runners.budget import LEAST_TASK_BYTES
from neardup.errors import InputError
from neardup.files.compression import unpacked_pieces
from neardup.storage.urls import scheme_of
from neardup_app.cli.commands.dedupe.sources import Source
from neardup_app.cli.inputs import suffix_of

SMALL_BYTES = 8 << 20
"""Up to this much plain text under the default settings takes less time than starting workers saves."""
PARSER_BYTES = 160 << 20
"""The room for a child process that extracts documents, or for the library that reads tables."""

_STORAGE_CLIENT_BYTES = 52 << 20
"""What the client of S3 adds to a process. Any other file system at a URL is allowed as much."""
_KEYS_BY_DEFAULT = 18
_COST_OF_CHARACTER_SHINGLES = 2
_COST_OF_PACKED_RECORDS = 6
_COST_OF_EXTRACTION = 8
_PLAIN_DOCUMENTS = (".txt", ".md", ".rst")
_PACKED_RECORDS = (".parquet", ".arrow", ".arrows", ".feather", ".xlsx", ".xlsm")
_RECORDS_THAT_HOLD_DOCUMENTS = (".zip", ".tar", ".mbox", ".mbx", ".warc", ".rss", ".atom")


def is_small(sources: list[Source], signer: Signer, arguments: Namespace) -> bool:
    """Return whether the run is best done in one process and in memory."""
    if arguments.ocr:
        return False
    room = SMALL_BYTES / max(1, signer.key_count / _KEYS_BY_DEFAULT)
    if signer.measure.unit == "char":
        room /= _COST_OF_CHARACTER_SHINGLES
    if sum(source.size for source in sources) > room:
        return False
    for source in sources:
        room -= cost_of_a_byte(source) * _unpacked_size(source, int(room))
        if room < 0:
            return False
    return True


def least_task_bytes(sources: list[Source]) -> int:
    """Return the memory that a task needs, which is more if reading starts child processes or loads a large library."""
    return PARSER_BYTES if any(cost_of_a_byte(source) > 1 for source in sources) else LEAST_TASK_BYTES


def client_bytes(arguments: Namespace) -> int:
    """Return what each process needs to reach the URLs among the paths."""
    given = [*arguments.paths, *arguments.against, arguments.output, arguments.report, arguments.work]
    return _STORAGE_CLIENT_BYTES if any(scheme_of(path) not in (None, "file") for path in given if path) else 0


def cost_of_a_byte(source: Source) -> int:
    """Return about how much longer a byte takes to read than one of plain text."""
    suffix = suffix_of(source.input.file_name)
    if not source.input.has_records:
        return 1 if suffix in _PLAIN_DOCUMENTS else _COST_OF_EXTRACTION
    if suffix in _RECORDS_THAT_HOLD_DOCUMENTS:
        return _COST_OF_EXTRACTION
    return _COST_OF_PACKED_RECORDS if suffix in _PACKED_RECORDS else 1


def _unpacked_size(source: Source, enough: int) -> int:
    """Count the bytes of a compressed file until they pass `enough`. No guess will do: copies shrink a thousandfold."""
    size = 0
    with contextlib.suppress(InputError, OSError):  # Reading will run into the same fault, and explain it.
        if source.input.has_records and (compression := source.input.compression()):
            with source.input.open_as_stored() as file:
                for piece in unpacked_pieces(file, compression, 2**62):
                    size += len(piece)
                    if size > enough:
                        break
    return max(size, source.size)
