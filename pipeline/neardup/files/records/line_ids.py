"""Give records ids that are made of their places, for files whose own ids are missing or not unique."""

from collections.abc import Iterable, Iterator

from neardup.files.records.fields import add_metadata
from neardup.files.records.record import Document, FileRecord


def is_whole_member(record: FileRecord) -> bool:
    """Return whether the record stands for a whole file of an archive: one document, or a fault of all that file."""
    if record.member is None or record.line != 1 or record.end:
        return False
    # A document's id is its path, with a number if the archive has that path twice.
    return record.document is None or str(record.document.get("id")).startswith(record.member)


class LineIds:
    """Makes the ids of one file. Records that share a line, as in compact JSON, are told apart by `#2`, `#3`…

    It must be given every record in order, faulty ones too, so that no id depends on which of the others could be read.

    >>> ids = LineIds("rows.json")
    >>> [ids.next_id(FileRecord(line, {}, None, b"")) for line in (1, 1, 2)]
    ['rows.json:1', 'rows.json:1#2', 'rows.json:2']
    """

    def __init__(self, label: str) -> None:
        self._label = label
        self._previous = ""
        self._on_this_line = 0

    def next_id(self, record: FileRecord) -> str:
        place = self._label if record.member is None else f"{self._label}/{record.member}"
        if record.line and not is_whole_member(record):
            place = f"{place}:{record.line}"
        self._on_this_line = self._on_this_line + 1 if place == self._previous else 1
        self._previous = place
        return place if self._on_this_line == 1 else f"{place}#{self._on_this_line}"


def replace_id(document: Document, new_id: str) -> None:
    """Give the document another id, and keep its own in its metadata."""
    if document.get("id") not in (None, new_id):
        add_metadata(document, {"id": document["id"]})
    document["id"] = new_id


def with_line_ids(records: Iterable[FileRecord], label: str) -> Iterator[FileRecord]:
    ids = LineIds(label)
    for record in records:
        line_id = ids.next_id(record)
        if record.document is not None:
            replace_id(record.document, line_id)
        yield record
