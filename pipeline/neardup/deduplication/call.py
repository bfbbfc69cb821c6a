"""Remove the near duplicates from a list, a table or a data set."""

import contextlib
import inspect
import tempfile
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal

from neardup.batch.engine import SMALL_BYTES, find_duplicates
from neardup.batch.request import Request, Signer
from neardup.batch.runners.threads import thread_runner
from neardup.batch.tasks import Listener, Scheduler
from neardup.batch.work.folders import DiskFolder, MemoryFolder, WorkFolder
from neardup.deduplication import asking
from neardup.deduplication.containers import container_of
from neardup.deduplication.pieces import pieces_of
from neardup.deduplication.reading import Reader, reader_of
from neardup.deduplication.references import require_references
from neardup.deduplication.reporting import result_of
from neardup.deduplication.results import Deduplicated
from neardup.errors import InputError
from neardup.files.records.fields import Fields
from neardup.metadata.keeping import Method
from neardup.settings.names import Ignored, Preset

IN_MEMORY_BYTES = 16 << 20
"""The work on a larger input is kept in a temporary folder."""
_WORK_BYTES_PER_BYTE = 8


def deduplicate(
    records: Any,
    *,
    against: Any = None,
    text_field: str | Sequence[str] | None = None,
    id_field: str | None = None,
    preset: Preset | None = None,
    threshold: float | None = None,
    recall: float | None = None,
    unit: Literal["word", "char", "token"] | None = None,
    size: int | None = None,
    ignore: Collection[Ignored] | None = None,
    symbols: bool | None = None,
    same_numbers: bool = False,
    must_agree: Collection[str] | None = None,
    scope: str | None = None,
    fields: Collection[str] | Mapping[str, float | Mapping[str, Any]] | None = None,
    boilerplate_text: Collection[str] | None = None,
    boilerplate: bool = False,
    contained: bool = False,
    keep: str = "first",
    method: Method = "pivot",
    include: Collection[Literal["text", "differences"]] = (),
    workers: int | None = None,
    memory: int | str | None = None,
) -> Deduplicated:
    """Remove near duplicates, as `neardup dedupe` does. Every drop is verified exactly, and no input is changed.

    >>> result = deduplicate(["The ferry leaves at dawn.", "Mind the gap.", "the ferry leaves at dawn!"])
    >>> result.kept
    ['The ferry leaves at dawn.', 'Mind the gap.']
    >>> result.groups
    [Group(keeper=Keeper(index=0), duplicates=[Duplicate(index=2, similarity=1.0)])]

    Args:
        records: Any iterable of strings or mappings, a DataFrame or Series of pandas or Polars, an Arrow table or
            array, or a Hugging Face `Dataset`.
        against: References of any of those kinds, such as a test set. A record that matches one is dropped.
        text_field: The key, column or dotted path of the text, by default `text`. Several are joined.
        id_field: That of the id, by default `id` if there is one. All other fields are metadata.
        preset: Settings for a kind of text. The keywords up to `boilerplate_text` change or add to it.
        threshold: The least similarity of a duplicate, above 0 and up to 1.
        recall: The least chance that a pair at the threshold is found.
        unit: What a shingle is made of. With "token", a record has a list of `tokens` in place of a text.
        size: How many words or characters a shingle has.
        ignore: What is left out of the texts.
        symbols: Whether operators, signs, currencies and emoji count as words.
        same_numbers: Whether the numbers of one text must all be in the other.
        must_agree: Fields in which duplicates may not contradict each other.
        scope: A field in which duplicates must be equal.
        fields: Fields to compare in place of the text: their names, or a dict of their weights or full settings.
        boilerplate_text: Texts, such as a footer, whose shingles are ignored.
        boilerplate: Whether to find the text that many records share, and ignore it.
        contained: Whether a text that lies inside another counts too, such as a reference inside a record.
        keep: Which record of a group stays: "first", "last", "longest", "central", "max:FIELD" or "min:FIELD".
        method: With "pivot", every duplicate is similar to its keeper. With "components", a chain is one group.
        include: What else each duplicate in `groups` shows.
        workers: How many threads run, by default one for each core.
        memory: A bound for the work, beyond the input and the result, such as "1G". By default half of the machine's.

    Raises:
        InputError: A keyword is wrong, no record has a field that is needed, no record can be read, or all
            the references are blank or unreadable.
    """
    asked = asking.checked_settings(
        unit,
        size,
        fields,
        preset=preset,
        threshold=threshold,
        recall=recall,
        ignore=ignore,
        symbols=symbols,
        same_numbers=same_numbers,
        must_agree=must_agree,
        scope=scope,
        boilerplate_text=boilerplate_text,
    )
    request = asking.checked_request(
        asked, keep=keep, method=method, boilerplate=boilerplate, contained=contained, include=include
    )
    read_fields = asking.checked_fields(text_field, id_field, request)
    workers, memory = asking.checked_workers(workers), asking.checked_memory(memory)

    reader = _reader(records, "records", read_fields, request)
    request = replace(request, named_fields=reader.unconfirmed(request.named_fields))
    pieces = pieces_of(reader, is_reference=False)
    if against is not None:
        pieces = pieces_of(_reader(against, "against", read_fields, request), is_reference=True) + pieces

    with _open_scheduler(request, sum(piece.size for piece in pieces), workers, memory) as scheduler:
        findings = find_duplicates(scheduler, pieces, partial(require_references, scheduler))
        result = result_of(findings, reader.container)
    if crowded := findings.crowded_documents:
        _warn(f"{crowded:,} of the records had too many candidates to compare with all, so some duplicates may remain.")
    for message in findings.containment_warnings():
        _warn(message)
    return result


def _reader(given: Any, argument: str, fields: Fields, request: Request) -> Reader:
    container = container_of(given, argument)
    try:
        return reader_of(container, fields, "tokens" if request.settings.shingle.unit == "token" else "text")
    except InputError as error:
        if argument == "records":
            raise
        detail = f"In `against`: {error.detail} If its fields have other names, give only its column of texts."
        raise InputError(error.code, detail) from None


@contextlib.contextmanager
def _open_scheduler(request: Request, size: int, workers: int | None, memory: int | None) -> Iterator[Scheduler]:
    with contextlib.ExitStack() as stack:
        work: WorkFolder = MemoryFolder()
        if size > IN_MEMORY_BYTES or (memory and _WORK_BYTES_PER_BYTE * size > memory):
            work = DiskFolder(Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="neardup-"))))
        runner = stack.enter_context(thread_runner(1 if size <= SMALL_BYTES else workers, memory))
        yield Scheduler(work, request, Signer(request.settings), runner, _Warner(), resumes=False)


class _Warner(Listener):
    def warn(self, message: str) -> None:
        _warn(message)


def _warn(message: str) -> None:
    """Warn in the name of the line that called `deduplicate`, however deep in the engine this is."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("neardup."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)
