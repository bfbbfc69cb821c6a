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

from neardup.batch.finder import DuplicateFinder
from neardup.clusters.clustering import Duplicates
from neardup.documents import Document, Limits, blank_document_error, metadata_of, parse_content, parse_id
from neardup.errors import InputError, UnreadableFileError
from neardup.lsh.banding import Signed, sign
from neardup.measures.jaccard import ShingleMeasure
from neardup.measures.protocol import Measure
from neardup.metadata.keeping import Keep, Method
from neardup.metadata.lookup import has_field
from neardup.metadata.ordering import sort_key
from neardup.rules.rules import Labels
from neardup.settings.building import measure_for, rules_for
from neardup.settings.models import CollectionSettings, SettingsRequest
from neardup.settings.resolve import resolve
from neardup.text.boilerplate import Boilerplate, find_boilerplate

_CHUNK_DOCUMENTS = 2048
_CHUNK_BYTES = 1 << 20
_CHUNKS_READ_AHEAD = 4
_SIZE_BYTES = 8
_SAMPLE_DOCUMENTS = 5000
_SAMPLE_BYTES = 32 << 20
_BOILERPLATE_SHARE = 0.02
_NO_LIMITS = Limits()
"""The limits protect a service's memory and store. Nothing is stored here."""


class Member(NamedTuple):
    position: int
    """Counts the documents as they were given, from 0."""
    id: str | None
    similarity: float
    """To the group's keeper."""
    content: bytes = b""
    link: "Member | None" = None
    """With `components`, the member through which this one joined. Its `similarity` is to this one."""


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
    settings: CollectionSettings
    measure: Measure
    sample: list[bytes]
    """The contents of some documents from all over the input."""
    unseen_fields: list[str]
    """The fields that the caller named, and that no document has."""


def find_duplicates(
    documents: Iterable[Document | InputError],
    request: SettingsRequest | None = None,
    *,
    keep: str = "first",
    method: Method = "pivot",
    learn_boilerplate: bool = False,
    digests: Mapping[int, bytes] | None = None,
    report: Callable[[float], object] = lambda share: None,
) -> Findings:
    """Find the groups that a `clusters` job would. `report` is told how far the comparing is, once all is read.

    Files that have no content to compare are still duplicates if their bytes are the same. Their hashes come from each
    `UnreadableFileError` and from `digests`, which is by position and may be filled while the documents are read.

    >>> found = find_duplicates([{"text": "to be or not"}, {"text": "that is it"}, {"text": "To be, or not?"}])
    >>> [member.position for member in found.groups[0].duplicates]
    [2]
    """
    request = request or SettingsRequest()
    settings, rule = resolve(request), Keep.parse(keep)
    with tempfile.TemporaryFile() as spool:
        passes = _TwoPasses(request, settings, rule, method, spool)
        if learn_boilerplate:
            passes.learn_boilerplate_and_sign(documents)
        else:
            passes.sign_all(documents)
        chosen = passes.load_chosen()
        sample = passes.sample()
    clustering = passes.finder.clustering()
    for share in clustering.steps():
        report(share)
    faults, identical = _group_identical_files(sorted(passes.faults), {**(digests or {}), **passes.digests})
    return Findings(
        documents=passes.document_count,
        compared=passes.document_count - len(passes.faults),
        groups=sorted(identical + _groups(clustering.duplicates, chosen, method)),
        faults=faults,
        threshold=settings.threshold,
        crowded_documents=clustering.crowded_documents,
        settings=settings,
        measure=passes.measure,
        sample=sample,
        unseen_fields=passes.unseen_fields,
    )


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


class _Valid(NamedTuple):
    """All that is used of a document."""

    position: int
    id: str | None
    content: bytes
    labels: Labels
    sort_key: bytes

    def as_member(self, similarity: float, link: Member | None = None) -> Member:
        return Member(self.position, self.id, similarity, self.content, link)


def _groups(duplicates: Duplicates, documents: list[_Valid], method: Method) -> list[Group]:
    members = []
    for row, _, similarity, link, link_similarity in zip(*(column.tolist() for column in duplicates), strict=True):
        joined_by = documents[link].as_member(link_similarity) if method == "components" else None
        members.append(documents[row].as_member(similarity, joined_by))
    return [
        Group(documents[keeper].as_member(1.0), sorted(members[place] for place in places))
        for keeper, places in duplicates.by_keeper().items()
    ]


class _TwoPasses:
    """Feeds a `DuplicateFinder` from documents that can be read only once."""

    def __init__(
        self, request: SettingsRequest, settings: CollectionSettings, keep: Keep, method: Method, spool: IO[bytes]
    ) -> None:
        self._settings = settings
        self._keep = keep
        self._method = method
        self._spool = spool
        self._use(measure_for(settings))
        self._rules = rules_for(settings, self.measure)
        self._signed_positions = array("q")
        self._spooled = 0
        self.faults: list[Fault] = []
        self.digests: dict[int, bytes] = {}
        named = [*(request.fields or ()), *(request.must_agree or ()), *([keep.field] if keep.field else ())]
        self.unseen_fields = [name for name in dict.fromkeys(named) if name != "text"]

    @property
    def document_count(self) -> int:
        return len(self._signed_positions) + len(self.faults)

    def sign_all(self, documents: Iterable[Document | InputError]) -> None:
        # The kernels release the GIL, so one chunk is signed while the next is read. A single thread keeps the order.
        with ThreadPoolExecutor(1) as signer:
            waiting: deque[Future[None]] = deque()
            for chunk in self._valid_chunks(documents):
                self._write(chunk)
                waiting.append(signer.submit(self._add_keys, chunk))
                if len(waiting) > _CHUNKS_READ_AHEAD:
                    waiting.popleft().result()
            for future in waiting:
                future.result()

    def learn_boilerplate_and_sign(self, documents: Iterable[Document | InputError]) -> None:
        measure = self.measure
        if not isinstance(measure, ShingleMeasure):
            raise InputError("invalid_settings", f"Boilerplate is learnt from texts or tokens, not {measure.unit}.")
        for chunk in self._valid_chunks(documents):
            self._write(chunk)
        sequences = [measure.sequence(content) for content in self.sample()]
        shingles = find_boilerplate(sequences, _BOILERPLATE_SHARE, measure.least_own_shingles)
        self._use(measure_for(self._settings, Boilerplate(shingles) if len(shingles) else None))
        for chunk in self._read():
            self._add_keys(chunk)

    def sample(self) -> list[bytes]:
        spacing = 1 + max(self._spooled // _SAMPLE_DOCUMENTS, self._spool.seek(0, 2) // _SAMPLE_BYTES)
        return [document.content for chunk in self._read() for document in chunk[::spacing]]

    def load_chosen(self) -> list[_Valid]:
        """Give the finder the documents that it chooses, and return them."""
        wanted = {self._signed_positions[row] for row in self.finder.choose().tolist()}
        chosen = [document for chunk in self._read() for document in chunk if document.position in wanted]
        self.finder.add_chosen(
            self._sign(chosen),
            arrivals=[document.position for document in chosen],
            lengths=[len(document.content) for document in chosen],
            sort_keys=[document.sort_key for document in chosen],
        )
        return chosen

    def _use(self, measure: Measure) -> None:
        self.measure = measure
        self.finder = DuplicateFinder(measure, self._settings.threshold, self._keep, self._method)

    def _valid_chunks(self, documents: Iterable[Document | InputError]) -> Iterator[list[_Valid]]:
        """Check each document, and note the faulty ones."""
        chunk: list[_Valid] = []
        chunk_bytes = 0
        for position, document in enumerate(documents):
            if isinstance(document, InputError):
                self.faults.append(Fault(position, None, document.code, document.detail))
                if isinstance(document, UnreadableFileError):
                    self.digests[position] = document.digest
            elif valid := self._check(position, document):
                chunk.append(valid)
                chunk_bytes += len(valid.content)
            if chunk_bytes >= _CHUNK_BYTES or len(chunk) == _CHUNK_DOCUMENTS:
                yield chunk
                chunk, chunk_bytes = [], 0
        if chunk:
            yield chunk

    def _check(self, position: int, document: Document) -> _Valid | None:
        document_id = None
        try:
            if document.get("id") is not None:
                document_id = parse_id(document["id"], _NO_LIMITS).decode()
            content = parse_content(document, self.measure, _NO_LIMITS)
            metadata = metadata_of(document) if self._rules or self._keep.field or self.unseen_fields else {}
            labels = self._rules.labels(metadata)
        except InputError as error:
            self.faults.append(Fault(position, document_id, error.code, error.detail))
            return None
        if self.unseen_fields:
            self.unseen_fields = [name for name in self.unseen_fields if not has_field(metadata, name)]
        key = sort_key(metadata, self._keep.field) if self._keep.field else b""
        return _Valid(position, document_id, content, labels, key)

    def _sign(self, documents: list[_Valid]) -> Signed:
        contents = [document.content for document in documents]
        facts = self._rules.facts([document.labels for document in documents], contents) if self._rules else None
        return sign(contents, self.measure, self._settings.plan, facts)

    def _add_keys(self, chunk: list[_Valid]) -> None:
        signed = self._sign(chunk)
        blank_rows = signed.blank_rows()
        blank = blank_document_error()
        self.faults += [Fault(chunk[row].position, chunk[row].id, blank.code, blank.detail) for row in blank_rows]
        self.finder.add_keys(np.delete(signed.keys, blank_rows, axis=0))
        self._signed_positions.extend(np.delete([document.position for document in chunk], blank_rows).tolist())

    def _write(self, chunk: list[_Valid]) -> None:
        packed = marshal.dumps(list(map(tuple, chunk)))
        self._spool.write(len(packed).to_bytes(_SIZE_BYTES) + packed)
        self._spooled += len(chunk)

    def _read(self) -> Iterator[list[_Valid]]:
        self._spool.seek(0)
        while size := int.from_bytes(self._spool.read(_SIZE_BYTES)):
            yield list(map(_Valid._make, marshal.loads(self._spool.read(size))))
