"""Stage 1: read each piece of the input, check its documents, and write them to the work folder in chunks."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, Protocol

import numpy as np

from neardup.batch.rows import COLUMNS, FAULTY, OWN_ARRIVAL, REFERENCE, Extras, Rows, Table
from neardup.batch.tasks import Context, Task
from neardup.batch.work.folders import WorkFolder
from neardup.batch.work.sections import SectionWriter, WorkFile, read_arrays, write_sections
from neardup.documents import Document, Limits, metadata_of, parse_content, parse_id
from neardup.errors import InputError, UnreadableFileError
from neardup.files.warning import FileWarning
from neardup.metadata.lookup import Metadata, has_field
from neardup.metadata.ordering import sort_key
from neardup.text.words import encode

CHUNK_BYTES = 4 << 20
CHUNK_DOCUMENTS = 16_384
WARNINGS_OF_A_KIND = 5
_MOST_SEEN_FIELDS = 200
_LIMITS = Limits(content_bytes=2**31)
_SHORT_TEXT = _LIMITS.content_bytes // 4
"""So many characters are within the limit, whichever they are."""


class Piece(Protocol):
    """A part of the input that one task reads. If a run is to resume, its `repr` must change with its content."""

    @property
    def size(self) -> int:
        """About how many bytes it has."""

    @property
    def is_reference(self) -> bool: ...

    def read(self, writer: "RowWriter") -> None: ...


class Warned(NamedTuple):
    source: int
    member: str | None
    line: int | None
    code: str
    detail: str


class Read(NamedTuple):
    """What became of one piece."""

    file: WorkFile
    chunks: list[tuple[int, int, int]]
    """The `documents`, `size` and `unloaded_size` of each. A chunk is two sections: its table, and its data."""
    content_sizes: list[int]
    """That of each chunk."""
    documents: int
    lines_before_next: int
    whole_files: int
    unseen_fields: list[str]
    seen_fields: list[str]
    """Some of the names in the metadata, if any field is unseen."""
    warnings: list[Warned]
    """The first few of each code."""
    warning_counts: dict[str, int]


class Chunk(NamedTuple):
    """Some documents in the work folder, and where they stand among all."""

    file: WorkFile
    section: int
    documents: int
    size: int
    unloaded_size: int
    """The bytes of content that `Signer.complete` will add."""
    first_position: int
    lines_before: int
    content_size: int
    """The bytes of the contents alone. Unlike ids and extras, those do not depend on where the records were."""

    def table(self, work: WorkFolder) -> Table:
        (packed,) = read_arrays(work, self.file, self.section)
        table = packed.view(COLUMNS)
        table["position"] = np.arange(self.first_position, self.first_position + self.documents)
        table["arrival"] = np.where(table["flags"] & OWN_ARRIVAL, table["arrival"], table["position"])
        table["line"] += self.lines_before
        return table

    def load(self, work: WorkFolder) -> Rows:
        (data,) = read_arrays(work, self.file, self.section + 1)
        return Rows(self.table(work), data)


@dataclass(frozen=True)
class ReadPiece(Task[Read]):
    stage = "Reading"

    piece: Piece

    @property
    def weight(self) -> float:
        return self.piece.size

    def run(self, context: Context, name: str) -> Read:
        with write_sections(context.work, name) as sections:
            writer = RowWriter(context, sections, is_reference=self.piece.is_reference)
            self.piece.read(writer)
            writer.flush()
        return writer.outcome()


def chunks_by_piece(reads: Sequence[Read]) -> list[list[Chunk]]:
    """Number the documents of all the pieces."""
    by_piece: list[list[Chunk]] = []
    position = lines_before = 0
    for read in reads:
        by_piece.append([])
        for index, (documents, size, unloaded_size) in enumerate(read.chunks):
            content_size = read.content_sizes[index]
            by_piece[-1].append(
                Chunk(read.file, 2 * index, documents, size, unloaded_size, position, lines_before, content_size)
            )
            position += documents
        lines_before = lines_before + read.lines_before_next if read.lines_before_next else 0
    return by_piece


class RowWriter:
    """Takes the documents of one piece in order."""

    def __init__(self, context: Context, sections: SectionWriter, *, is_reference: bool) -> None:
        self._sections = sections
        self._measure = context.signer.measure
        self._rules = context.signer.rules
        self._keep_field = context.request.keep.field
        self._unseen_fields = list(context.request.named_fields)
        self._seen_fields: dict[str, None] = {}
        self._flags = REFERENCE if is_reference else 0
        self._numbers: list[int] = []
        """The flags, the source and the line of each waiting document in turn."""
        self._data: list[bytes] = []
        """Likewise their ids, extras and contents."""
        self._bytes = 0
        self._chunks: list[tuple[int, int, int]] = []
        self._content_sizes: list[int] = []
        self._warnings: list[Warned] = []
        self._warning_counts: Counter[str] = Counter()
        self._always_reads_metadata = bool(self._keep_field or self._rules.scope or self._rules.must_agree)
        self._reads_metadata = self._always_reads_metadata or bool(self._unseen_fields)
        self._compares_text = self._measure.unit in ("word", "char") and not self._measure.reads_metadata
        self.needs_only_text = self._measure.unit in ("word", "char") and not self._reads_metadata
        """Whether a document's id and `text` are all that is used of it."""
        self.lines_before_next = 0
        """Set by a piece whose file goes on in the next piece, which counts its lines from 1 again."""
        self.whole_files = 0
        """Set to how many files were one document each, and can at least be compared byte for byte."""

    def add(
        self,
        document: Document | InputError,
        source: int = 0,
        line: int = 0,
        member: str | None = None,
        digest: bytes | None = None,
        flags: int = 0,
    ) -> None:
        """Add a document, or the error that stands in its place. Files without text are told apart by `digest`."""
        document_id, extras, content, flags = self.check(document, member, digest, flags)
        self._numbers += (flags, source, line)
        self._data += (document_id, extras, content)
        self._bytes += len(document_id) + len(extras) + len(content)
        if self._bytes >= CHUNK_BYTES or len(self._data) == 3 * CHUNK_DOCUMENTS:
            self.flush()

    def add_rows(self, rows: Rows) -> None:
        """Add documents that have been checked. Their positions are set later."""
        self.flush()
        for part in rows.parts(CHUNK_BYTES, CHUNK_DOCUMENTS):
            self._write(part)

    def check(
        self, document: Document | InputError, member: str | None = None, digest: bytes | None = None, flags: int = 0
    ) -> tuple[bytes, bytes, bytes, int]:
        """Return the id, the extras, the content and the flags of a document's row."""
        if isinstance(document, InputError):
            digest = document.digest if isinstance(document, UnreadableFileError) else digest
            return b"", _faulty(document, member, digest), b"", flags | FAULTY
        document_id = b""
        try:
            given_id = document.get("id")
            if given_id is not None:
                document_id = parse_id(given_id, _LIMITS)
            # Most records have a plain text, which spares some calls. The validator judges any other.
            if self._compares_text and type(text := document.get("text")) is str and len(text) <= _SHORT_TEXT:
                content = encode(text)
            else:
                content = parse_content(document, self._measure, _LIMITS)
            if not (member or digest or self._reads_metadata):
                return document_id, b"", content, flags
            metadata = metadata_of(document) if self._reads_metadata else {}
            labels = self._rules.labels(metadata)
        except InputError as error:
            return document_id, _faulty(error, member, digest), b"", flags | FAULTY
        if self._unseen_fields:
            self.note_fields(metadata)
        key = sort_key(metadata, self._keep_field) if self._keep_field and not self._flags & REFERENCE else b""
        return document_id, Extras(labels, key, member, None, digest).pack(), content, flags

    @property
    def has_unseen_fields(self) -> bool:
        """Whether the request names a field that no document has had so far."""
        return bool(self._unseen_fields)

    def note_fields(self, metadata: Metadata) -> None:
        """Note which fields a document has. `add` does so by itself, and `add_rows` cannot."""
        self._unseen_fields = [name for name in self._unseen_fields if not has_field(metadata, name)]
        self._reads_metadata = self._always_reads_metadata or bool(self._unseen_fields)
        if len(self._seen_fields) < _MOST_SEEN_FIELDS:
            self._seen_fields |= dict.fromkeys(map(str, islice(metadata, _MOST_SEEN_FIELDS)))

    def warn(self, warnings: Iterable[FileWarning], source: int, line: int = 0, member: str | None = None) -> None:
        for warning in warnings:
            self._warning_counts[warning.code] += 1
            if self._warning_counts[warning.code] <= WARNINGS_OF_A_KIND:
                self._warnings.append(Warned(source, member, line or None, warning.code, warning.detail))

    def flush(self) -> None:
        if not self._data:
            return
        count = len(self._data)
        table = np.zeros(count // 3, COLUMNS)
        numbers = np.fromiter(self._numbers, np.int64, count).reshape(-1, 3)
        sizes = np.fromiter(map(len, self._data), np.int64, count).reshape(-1, 3)
        table["flags"], table["source"], table["line"] = numbers.T
        table["id_bytes"], table["extras_bytes"], table["content_bytes"] = sizes.T
        table["size"] = table["content_bytes"]
        self._write(Rows(table, np.frombuffer(b"".join(self._data), np.uint8)))
        self._numbers, self._data, self._bytes = [], [], 0

    def outcome(self) -> Read:
        return Read(
            file=self._sections.written,
            chunks=self._chunks,
            content_sizes=self._content_sizes,
            documents=sum(documents for documents, _, _ in self._chunks),
            lines_before_next=self.lines_before_next,
            whole_files=self.whole_files,
            unseen_fields=self._unseen_fields,
            seen_fields=list(self._seen_fields),
            warnings=self._warnings,
            warning_counts=dict(self._warning_counts),
        )

    def _write(self, rows: Rows) -> None:
        rows.table["flags"] |= self._flags
        self._sections.add(rows.table)
        self._sections.add(rows.data)
        content_size = int(rows.table["size"].sum())
        self._chunks.append((len(rows), len(rows.data), content_size - int(rows.table["content_bytes"].sum())))
        self._content_sizes.append(content_size)


def _faulty(error: InputError, member: str | None, digest: bytes | None) -> bytes:
    return Extras(member=member, fault=(error.code, error.detail), digest=digest).pack()
