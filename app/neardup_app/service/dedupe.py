"""Find the groups of near duplicates among documents that are not stored. Neither Redis nor a service is involved.

The first pass keeps the band keys of all documents and puts their contents in a temporary file. The second makes
shingle sets for those alone that share a key with another.
"""

import marshal
import tempfile
from array import array
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import IO, Any, NamedTuple

import numpy as np
import orjson

from neardup.errors import InputError
from neardup.kernels.arrays import U64, Ints
from neardup.lsh.clusters import Clustering, Keep, Method, preference
from neardup.lsh.local_index import contested
from neardup.measures.recipe import Recipe, Signed
from neardup.text.words import encode
from neardup_app.config import Config
from neardup_app.service.collections.collection_settings import SettingsRequest, resolve
from neardup_app.store.collection_record import recipe_for

_BATCH_DOCUMENTS = 2048
_BATCH_BYTES = 1 << 20
_BATCHES_AHEAD = 4
_ROWS_AT_ONCE = 5000


class Member(NamedTuple):
    """`position` counts the documents as they were given, from 0. `similarity` is to the group's keeper."""

    position: int
    id: str | None
    similarity: float


class Group(NamedTuple):
    keeper: Member
    duplicates: list[Member]


class Fault(NamedTuple):
    """A document that could not be compared, and so is in no group."""

    position: int
    id: str | None
    code: str
    detail: str


@dataclass(frozen=True)
class Findings:
    documents: int
    groups: list[Group]
    faults: list[Fault]
    threshold: float
    crowded_documents: int
    """Those that met a bucket too crowded to compare with in full."""


class _Batch(NamedTuple):
    positions: list[int]
    ids: list[str | None]
    contents: list[bytes]


def find_duplicates(
    documents: Iterable[dict[str, Any] | InputError],
    request: SettingsRequest | None = None,
    *,
    keep: Keep = "first",
    method: Method = "pivot",
    report: Callable[[int, int], object] = lambda done, total: None,
) -> Findings:
    """The groups that a `clusters` job would find. `report` follows the comparing, once all is read.

    >>> found = find_duplicates([{"text": "to be or not"}, {"text": "that is it"}, {"text": "To be, or not?"}])
    >>> found.groups[0].duplicates
    [Member(position=2, id=None, similarity=1.0)]
    """
    settings = resolve(request or SettingsRequest(), 1, Config.model_fields["max_hashes"].default)
    recipe, faults = recipe_for(settings), list[Fault]()
    if recipe.unit == "signature":
        raise InputError("invalid_settings", "Signatures are compared in a collection only. Give texts or tokens.")
    with tempfile.TemporaryFile() as spool:
        batches = _batches(documents, _tokens if recipe.unit == "token" else _text, faults)
        keys, positions = _first_pass(recipe, batches, spool, faults)
        count, wanted = len(positions) + len(faults), positions[contested(keys)]
        del keys
        chosen, signed = _second_pass(recipe, spool, wanted, keep)
    clustering = Clustering(recipe, signed, settings.threshold, method)
    for start in range(0, len(chosen), _ROWS_AT_ONCE):
        report(start, len(chosen))
        clustering.advance(range(start, min(len(chosen), start + _ROWS_AT_ONCE)))
    groups = [
        Group(Member(*chosen[keeper], 1.0), sorted(Member(*chosen[row], score) for row, score in duplicates))
        for keeper, duplicates in clustering.clusters()
    ]
    return Findings(count, sorted(groups), sorted(faults), settings.threshold, clustering.capped)


def _batches(
    documents: Iterable[dict[str, Any] | InputError], read: Callable[[dict[str, Any]], bytes], faults: list[Fault]
) -> Iterator[_Batch]:
    batch, size = _Batch([], [], []), 0
    for position, document in enumerate(documents):
        if isinstance(document, InputError):
            faults.append(Fault(position, None, document.code, document.detail))
            continue
        key = document.get("id")
        key = None if key is None else str(key)
        try:
            content = read(document)
        except InputError as error:
            faults.append(Fault(position, key, error.code, error.detail))
            continue
        batch.positions.append(position)
        batch.ids.append(key)
        batch.contents.append(content)
        size += len(content)
        if size >= _BATCH_BYTES or len(batch.ids) == _BATCH_DOCUMENTS:
            yield batch
            batch, size = _Batch([], [], []), 0
    if batch.ids:
        yield batch


def _text(document: dict[str, Any]) -> bytes:
    text = document.get("text")
    if isinstance(text, str):
        return encode(text)
    if text is not None:
        raise InputError("invalid_document", "The text is not a string.")
    if "tokens" in document:
        raise InputError("wrong_unit", "The record has `tokens` and no `text`. Choose the unit 'token'.")
    raise InputError("no_text", "The record has no `text`. Name the field that holds it with `text_field`.")


def _tokens(document: dict[str, Any]) -> bytes:
    tokens = document.get("tokens")
    if not isinstance(tokens, list) or not set(map(type, tokens)) <= {str, int}:
        raise InputError("invalid_document", "The unit 'token' takes `tokens`, an array of strings or whole numbers.")
    try:
        return orjson.dumps(list(map(str, tokens)))
    except TypeError:
        raise InputError("invalid_text", "A token holds a lone surrogate. Remove it.") from None


def _first_pass(recipe: Recipe, batches: Iterator[_Batch], spool: IO[bytes], faults: list[Fault]) -> tuple[U64, Ints]:
    """The keys and positions of the documents that are not blank."""
    keys, positions = bytearray(), array("q")

    def sign(batch: _Batch) -> None:
        signed = recipe.sign(batch.contents)
        assert signed.sets
        filled = signed.sets.sizes() > 0
        for row in np.flatnonzero(~filled).tolist():
            faults.append(Fault(batch.positions[row], batch.ids[row], "no_text", "The document is blank."))
        keys.extend(signed.keys[filled].tobytes())
        positions.frombytes(np.array(batch.positions, np.int64)[filled].tobytes())
        packed = marshal.dumps(tuple(batch))
        spool.writelines((len(packed).to_bytes(8), packed))

    # The kernels release the GIL, so that one batch is signed while the next is read. One thread keeps the order.
    with ThreadPoolExecutor(1) as signer:
        waiting: deque[Future[None]] = deque()
        for batch in batches:
            waiting.append(signer.submit(sign, batch))
            if len(waiting) > _BATCHES_AHEAD:
                waiting.popleft().result()
        for future in waiting:
            future.result()
    return np.frombuffer(keys, np.uint64).reshape(-1, 1 + recipe.bands), np.array(positions, np.int64)


def _second_pass(
    recipe: Recipe, spool: IO[bytes], wanted: Ints, keep: Keep
) -> tuple[list[tuple[int, str | None]], Signed]:
    """The position, id and hashes of the wanted documents, in order of preference."""
    is_wanted, chosen, contents = set(wanted.tolist()), list[tuple[int, str | None]](), list[bytes]()
    spool.seek(0)
    while len(chosen) < len(is_wanted):
        for position, key, content in zip(*marshal.loads(spool.read(int.from_bytes(spool.read(8)))), strict=True):
            if position in is_wanted:
                chosen.append((position, key))
                contents.append(content)
    order = preference(wanted, np.array([len(content) for content in contents], np.int64), keep).tolist()
    return [chosen[row] for row in order], recipe.sign([contents[row] for row in order])
