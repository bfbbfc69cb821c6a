"""Keep the MinHashes of a `MinHashLSH` in a collection, and find all the matches of one."""

import contextlib
import logging
import operator
import os
import warnings
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from neardup_client._connection import DEFAULT_URL
from neardup_client._errors import ConflictError, InvalidInputError, NeardupError, NotFoundError, ServiceError
from neardup_client._lsh_options import Shape
from neardup_client._minhash import settings_for
from neardup_client._retries import may_repeat
from neardup_client._sync import Client

MAX_MATCHES = 1000
"""The most that the service returns for one query."""
_PARTS = 16
_PART_FIELD = "lsh_part"
"""Each document is in one of the parts, by which a query with too many matches is split."""
_CLEANUP_SECONDS = 10

log = logging.getLogger("neardup_client")

Found = dict[str, dict[str, Any]]
"""The metadata of each match by its id, best first."""


class Connection:
    """Gives a client of the service that the environment named when this was made."""

    def __init__(self) -> None:
        self._url = os.environ.get("NEARDUP_URL") or DEFAULT_URL
        self._api_key = os.environ.get("NEARDUP_API_KEY", "")
        self._first_process = self._process = os.getpid()
        self._client = Client(self._url, api_key=self._api_key)

    def client(self) -> Client:
        if self._process != os.getpid():
            # A forked process that kept its parent's connections would read the replies to others' queries.
            inherited, self._client = self._client, Client(self._url, api_key=self._api_key)
            self._process = os.getpid()
            inherited.close()
        return self._client

    def close(self, temporary_collection: str | None) -> None:
        """Close the client, and delete the collection unless this is a forked process, whose parent still needs it."""
        self._client.close()
        if temporary_collection is None or os.getpid() != self._first_process:
            return
        try:
            with Client(self._url, api_key=self._api_key, timeout=_CLEANUP_SECONDS, retries=1) as client:
                client.delete_collection(temporary_collection)
        except NotFoundError:
            pass  # Nothing was ever inserted.
        except NeardupError as error:
            log.warning("The temporary collection %s may be left in the service: %s", temporary_collection, error)


class SignatureCollection:
    """Is the collection behind an index. It is created at the first write, since that shows the scheme and the seed."""

    def __init__(self, client: Callable[[], Client], name: str, shape: Shape) -> None:
        self.name = name
        self.shape = shape
        self._client = client
        self._origin: dict[str, Any] | None = None
        """The collection's scheme and seed, once it is known to exist."""

    def exists(self) -> bool:
        """Return whether the collection has been created, by anyone. If it was deleted since, later calls raise."""
        if self._origin is None:
            with contextlib.suppress(NotFoundError):
                self._adopt(self._client().get_collection(self.name).settings)
        return self._origin is not None

    def check(self, signature: dict[str, Any]) -> None:
        """Raise `ValueError` for a signature that cannot be compared with those in the collection."""
        length = len(signature["hashvalues"])
        if length != self.shape.num_perm:
            raise ValueError(f"Expecting minhash with length {self.shape.num_perm}, got {length}")
        if type(signature["seed"]) is not int:
            raise ValueError(f"The MinHash's seed must be a whole number, and is {signature['seed']!r}")
        if self.exists():
            for name, expected in (self._origin or {}).items():
                if signature[name] != expected:
                    raise ValueError(
                        f"MinHash {name} {signature[name]!r} does not match {name} {expected!r} of this index"
                    )

    def prepare_for(self, signature: dict[str, Any]) -> None:
        """Check a signature that is to be stored, and create the collection if it is the first."""
        self.check(signature)
        if self._origin is not None:
            return
        shape = self.shape
        plan = {"threshold": shape.collection_threshold, "bands": shape.bands, "rows": shape.rows}
        try:
            self._adopt(self._client().create_collection(self.name, **settings_for(signature), **plan).settings)
        except ConflictError:
            if not self.exists():  # Otherwise another process has just created it.
                raise
            self.check(signature)

    def _adopt(self, settings: dict[str, Any]) -> None:
        shape = self.shape
        about = f"The collection {self.name!r}"
        if settings["shingle"]["unit"] != "signature":
            raise ValueError(f"{about} does not hold MinHashes. Choose another name.")
        if settings["hashes"] != shape.num_perm:
            raise ValueError(f"{about} holds MinHashes with num_perm {settings['hashes']}, not {shape.num_perm}.")
        bands, rows = settings["bands"], settings["rows"]
        if not shape.is_served_by(bands, rows):
            raise ValueError(
                f"{about} has {bands} bands of {rows} rows, and this index needs {shape.bands} of {shape.rows}. "
                "Change them with a rebuild job, or choose another name."
            )
        self.shape = replace(shape, bands=bands, rows=rows)
        self._origin = settings["signature"]

    # Documents

    def has(self, document_id: str) -> bool:
        if not self.exists():
            return False
        try:
            self._client().get(self.name, document_id)
        except NotFoundError as error:
            if error.code != "document_not_found":
                raise
            return False
        return True

    def is_empty(self) -> bool:
        return not self.exists() or self._client().get_collection(self.name).documents == 0

    def documents(self) -> Iterator[dict[str, Any]]:
        """Yield every document, in the form that `store` takes."""
        if self.exists():
            for document in self._client().export(self.name):
                signature = {"hashvalues": document.signature, **(self._origin or {})}
                yield {"id": document.id, "signature": signature, "metadata": document.metadata}

    def store(self, documents: list[dict[str, Any]]) -> None:
        """Store or replace documents, each of which has an `id`, a `signature` and `metadata`."""
        documents = [
            {**each, "metadata": {**each["metadata"], _PART_FIELD: zlib.crc32(each["id"].encode()) % _PARTS}}
            for each in documents
        ]
        if len(documents) == 1:
            self._client().add(self.name, **documents[0], limit=1)
            return
        errors = self._client().import_documents(self.name, documents, on_result=lambda _: None).errors
        if errors:
            first = errors[0]
            kind = ServiceError if may_repeat(first.code, "always") else InvalidInputError
            detail = (
                f"{len(errors)} of {len(documents)} MinHashes were refused. The first is {first.id!r}: {first.detail}"
            )
            raise kind(first.code or "invalid_document", detail)

    def delete(self, document_id: str) -> bool:
        """Delete a document, and return whether there was one."""
        if not self.exists():
            return False
        try:
            self._client().delete(self.name, document_id)
        except NotFoundError as error:
            if error.code != "document_not_found":
                raise
            return False
        return True

    # Searching

    def matches(self, signature: dict[str, Any]) -> Found:
        """Return all the matches, however many there are. Warn if the service could not check every candidate."""
        self.check(signature)
        if self._origin is None:
            return {}
        query: dict[str, Any] = {"signature": signature, "threshold": self.shape.least_similarity, "limit": MAX_MATCHES}
        answer = self._client().query(self.name, **query)
        if len(answer.matches) >= MAX_MATCHES:
            return self._matches_by_part(query) or self._matches_by_scan(signature["hashvalues"])
        if answer.truncated:
            message = (
                f"A query of {self.name!r} had too many candidates to check them all, so a key may be missing. "
                "A higher threshold or a larger num_perm makes them fewer."
            )
            warnings.warn(message, RuntimeWarning, stacklevel=3)
        return {match.id: match.metadata for match in answer.matches}

    def _matches_by_part(self, query: dict[str, Any]) -> Found | None:
        """Ask for some parts at a time. Return None if even the smallest parts do not give whole answers."""
        for count in (4, _PARTS):
            answers = self._client().query_many(self.name, [{**query, "where": where} for where in _split(count)])
            if any(answer.truncated for answer in answers):
                return None
            if all(len(answer.matches) < MAX_MATCHES for answer in answers):
                matches = sorted(
                    (each for answer in answers for each in answer.matches), key=lambda each: -each.similarity
                )
                return {match.id: match.metadata for match in matches}
        return None

    def _matches_by_scan(self, values: list[int]) -> Found:
        """Compare the query with every document, in this process."""
        scored = []
        for document in self._client().export(self.name):
            agreeing = list(map(operator.eq, values, document.signature or ()))
            if self.shape.accepts(agreeing):
                scored.append((sum(agreeing), document.id, document.metadata))
        scored.sort(key=operator.itemgetter(0), reverse=True)
        return {document_id: metadata for _, document_id, metadata in scored}


def _split(count: int) -> list[dict[str, Any]]:
    """Return so many conditions, of which each document meets one. One that has no part meets the first."""
    others = [list(range(first, _PARTS, count)) for first in range(1, count)]
    rest = {_PART_FIELD: {"$nin": [part for parts in others for part in parts]}}
    return [rest, *({_PART_FIELD: {"$in": parts}} for parts in others)]
