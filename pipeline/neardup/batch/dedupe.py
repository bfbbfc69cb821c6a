"""Find the groups of near duplicates among documents that can be read only once, such as the records of a file.

The first pass signs every document and puts its content in a temporary file. The second reads back the few that
`DuplicateFinder` chooses.
"""

import marshal
import tempfile
from array import array
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import IO, NamedTuple

import numpy as np

from neardup.batch.finder import DuplicateFinder, Keep
from neardup.documents import Document, Limits, blank_document_error, parse_content, parse_id
from neardup.errors import InputError, UnreadableFileError
from neardup.lsh.banding import sign
from neardup.lsh.clusters import Cluster, Method
from neardup.settings.building import measure_for
from neardup.settings.models import CollectionSettings, SettingsRequest
from neardup.settings.resolve import resolve

_CHUNK_DOCUMENTS = 2048
_CHUNK_BYTES = 1 << 20
_CHUNKS_READ_AHEAD = 4
_SIZE_BYTES = 8
_NO_LIMITS = Limits()
"""The limits protect a service's memory and store. Nothing is stored here."""


class Member(NamedTuple):
    position: int
    """Counts the documents as they were given, from 0."""
    id: str | None
    similarity: float
    """To the group's keeper."""


class Group(NamedTuple):
    keeper: Member
    duplicates: list[Member]


class Fault(NamedTuple):
    """A document that has no content to compare. It is in a group only as the keeper of files with the same bytes."""

    position: int
    id: str | None
    code: str
    detail: str


@dataclass(frozen=True)
class Findings:
    documents: int
    compared: int
    """How many of the documents had content to compare."""
    groups: list[Group]
    faults: list[Fault]
    threshold: float
    crowded_documents: int
    """How many documents had a bucket too crowded to compare with in full."""


def find_duplicates(
    documents: Iterable[Document | InputError],
    request: SettingsRequest | None = None,
    *,
    keep: Keep = "first",
    method: Method = "pivot",
    digests: Mapping[int, bytes] | None = None,
    report: Callable[[int, int], object] = lambda done, total: None,
) -> Findings:
    """Find the groups that a `clusters` job would. `report` is told how far the comparing is, once all is read.

    Files that have no content to compare are still duplicates if their bytes are the same. Their hashes come from each
    `UnreadableFileError` and from `digests`, which is by position and may be filled while the documents are read.

    >>> found = find_duplicates([{"text": "to be or not"}, {"text": "that is it"}, {"text": "To be, or not?"}])
    >>> found.groups[0].duplicates
    [Member(position=2, id=None, similarity=1.0)]
    """
    settings = resolve(request or SettingsRequest())
    finder = DuplicateFinder(measure_for(settings), settings.threshold, keep=keep, method=method)
    with tempfile.TemporaryFile() as spool:
        passes = _TwoPasses(settings, finder, spool)
        passes.sign_all(documents)
        positions, ids = passes.load_chosen()
    while finder.compared < finder.loaded:
        report(finder.compared, finder.loaded)
        finder.compare_some()
    faults, identical = _group_identical_files(sorted(passes.faults), {**(digests or {}), **passes.digests})
    groups = sorted(identical + [_group(cluster, positions, ids) for cluster in finder.clusters()])
    compared = passes.document_count - len(passes.faults)
    return Findings(passes.document_count, compared, groups, faults, settings.threshold, finder.crowded_documents)


def _group_identical_files(faults: list[Fault], digests: Mapping[int, bytes]) -> tuple[list[Fault], list[Group]]:
    """Make each faulty file a duplicate of the first with its digest. Return the faults that remain, and the groups."""
    remaining = []
    groups: dict[bytes, Group] = {}
    for fault in faults:
        digest = digests.get(fault.position)
        member = Member(fault.position, fault.id, 1.0)
        if digest in groups:
            groups[digest].duplicates.append(member)
            continue
        remaining.append(fault)
        if digest is not None:
            groups[digest] = Group(member, [])
    return remaining, [group for group in groups.values() if group.duplicates]


def _group(cluster: Cluster, positions: list[int], ids: list[str | None]) -> Group:
    keeper = Member(positions[cluster.keeper], ids[cluster.keeper], 1.0)
    duplicates = [Member(positions[row], ids[row], similarity) for row, similarity in cluster.duplicates]
    return Group(keeper, sorted(duplicates))


class _Chunk(NamedTuple):
    """Some valid documents, as parallel lists."""

    positions: list[int]
    ids: list[str | None]
    contents: list[bytes]


class _TwoPasses:
    """Feeds a `DuplicateFinder` from documents that can be read only once."""

    def __init__(self, settings: CollectionSettings, finder: DuplicateFinder, spool: IO[bytes]) -> None:
        self._measure = measure_for(settings)
        self._plan = settings.plan
        self._finder = finder
        self._spool = spool
        self._signed_positions = array("q")
        self.faults: list[Fault] = []
        self.digests: dict[int, bytes] = {}

    @property
    def document_count(self) -> int:
        return len(self._signed_positions) + len(self.faults)

    def sign_all(self, documents: Iterable[Document | InputError]) -> None:
        # The kernels release the GIL, so one chunk is signed while the next is read. A single thread keeps the order.
        with ThreadPoolExecutor(1) as signer:
            waiting: deque[Future[None]] = deque()
            for chunk in self._valid_chunks(documents):
                waiting.append(signer.submit(self._sign_and_spool, chunk))
                if len(waiting) > _CHUNKS_READ_AHEAD:
                    waiting.popleft().result()
            for future in waiting:
                future.result()

    def load_chosen(self) -> tuple[list[int], list[str | None]]:
        """Give the finder the documents that it chooses, and return their positions and ids."""
        wanted = {self._signed_positions[row] for row in self._finder.choose().tolist()}
        chosen = _Chunk([], [], [])
        self._spool.seek(0)
        while len(chosen.positions) < len(wanted):
            size = int.from_bytes(self._spool.read(_SIZE_BYTES))
            for position, document_id, content in zip(*marshal.loads(self._spool.read(size)), strict=True):
                if position in wanted:
                    chosen.positions.append(position)
                    chosen.ids.append(document_id)
                    chosen.contents.append(content)
        signed = sign(chosen.contents, self._measure, self._plan)
        self._finder.add_chosen(signed, arrivals=chosen.positions, lengths=map(len, chosen.contents))
        return chosen.positions, chosen.ids

    def _valid_chunks(self, documents: Iterable[Document | InputError]) -> Iterator[_Chunk]:
        """Check each document's id and content, which is all that is used of it, and note the faulty ones."""
        chunk, chunk_bytes = _Chunk([], [], []), 0
        for position, document in enumerate(documents):
            if isinstance(document, InputError):
                self.faults.append(Fault(position, None, document.code, document.detail))
                if isinstance(document, UnreadableFileError):
                    self.digests[position] = document.digest
                continue
            document_id = None
            try:
                if document.get("id") is not None:
                    document_id = parse_id(document["id"], _NO_LIMITS).decode()
                content = parse_content(document, self._measure, _NO_LIMITS)
            except InputError as error:
                self.faults.append(Fault(position, document_id, error.code, error.detail))
                continue
            chunk.positions.append(position)
            chunk.ids.append(document_id)
            chunk.contents.append(content)
            chunk_bytes += len(content)
            if chunk_bytes >= _CHUNK_BYTES or len(chunk.positions) == _CHUNK_DOCUMENTS:
                yield chunk
                chunk, chunk_bytes = _Chunk([], [], []), 0
        if chunk.positions:
            yield chunk

    def _sign_and_spool(self, chunk: _Chunk) -> None:
        signed = sign(chunk.contents, self._measure, self._plan)
        blank_rows = signed.blank_rows()
        blank = blank_document_error()
        self.faults += [Fault(chunk.positions[row], chunk.ids[row], blank.code, blank.detail) for row in blank_rows]
        self._finder.add_keys(np.delete(signed.keys, blank_rows, axis=0))
        self._signed_positions.frombytes(np.delete(np.array(chunk.positions, np.int64), blank_rows).tobytes())
        packed = marshal.dumps(tuple(chunk))
        self._spool.write(len(packed).to_bytes(_SIZE_BYTES))
        self._spool.write(packed)
