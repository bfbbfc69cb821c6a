"""Offer the interface of datasketch's `MinHashLSH`, with the index in the service."""

import threading
import weakref
from collections.abc import Callable, Hashable, Mapping
from dataclasses import asdict
from typing import Any, Self

from neardup_client._errors import AccessError, InvalidInputError
from neardup_client._importing import CHUNK_DOCUMENTS
from neardup_client._lsh_collection import Connection, SignatureCollection
from neardup_client._lsh_keys import key_of, stored_key
from neardup_client._lsh_options import Shape, lasting_name, shape_for, temporary_name
from neardup_client._minhash import MinHash, signature_of
from neardup_client._sync import Client


class MinHashLSH:
    """An index of MinHashes with the interface of datasketch's class of this name. Threads may share it.

    Unlike that class, it checks its candidates: `query` returns the keys whose `MinHash.jaccard` with the query reaches
    the threshold, best first.

    By default the index is a temporary collection of its own, which is deleted when the index is closed or collected,
    or when the program ends. The service is that of NEARDUP_URL and NEARDUP_API_KEY, or else http://127.0.0.1:8000.

    Args:
        threshold: The least estimated Jaccard similarity of a result.
        num_perm: The length of the MinHashes.
        weights: Has no effect, since false candidates are removed and few true ones are missed.
        params: The number of bands and of rows in each. As in datasketch, `threshold` is then ignored, and `query`
            returns every key that shares a band with the query.
        storage_config: With the type `redis` or `cassandra`, the collection is kept, and `basename` names it. The
            server that it describes is not used.
        prepickle: Has no effect. Keys keep their types without being pickled.
        hashfunc: Has no effect. The service hashes the bands itself.
        collection: The name of a collection to use, which is created if need be, and kept.
        client: The client to use for a collection that is kept. Closing it is left to the caller.
    """

    def __init__(
        self,
        threshold: float = 0.9,
        num_perm: int = 128,
        weights: tuple[float, float] = (0.5, 0.5),
        params: tuple[int, int] | None = None,
        storage_config: Mapping[str, Any] | None = None,
        prepickle: bool | None = None,
        hashfunc: Callable[[bytes], bytes] | None = None,
        *,
        collection: str | None = None,
        client: Client | None = None,
    ) -> None:
        shape = shape_for(threshold, num_perm, weights, params)
        self._open(shape, lasting_name(storage_config) if collection is None else collection, client)

    def _open(self, shape: Shape, name: str | None, client: Client | None) -> None:
        if client is not None and name is None:
            raise TypeError("With `client`, name a `collection`: a temporary one could outlive the client.")
        self._is_temporary = name is None
        self._lock = threading.RLock()
        self._unsent: dict[str, dict[str, Any]] = {}
        """The documents that an insertion session has not sent yet, by id."""
        self._inserted_ids: set[str] = set()
        """Kept for a temporary index only. Nobody else writes to that, so any other id is known to be new."""
        self._query_buffer: list[dict[str, Any]] = []
        self._finalizer: Callable[[], object] | None = None

        name = temporary_name() if name is None else name
        if client is not None:
            self._collection = SignatureCollection(lambda: client, name, shape)
            self._collection.exists()  # A missing service or a collection that does not fit is reported now.
            return
        connection = Connection()
        self._collection = SignatureCollection(connection.client, name, shape)
        try:
            self._collection.exists()
        except BaseException:
            connection.close(None)
            raise
        self._finalizer = weakref.finalize(self, connection.close, name if self._is_temporary else None)

    @property
    def collection(self) -> str:
        """The collection's name, by which a `Client` can run jobs on it. It exists after the first insert."""
        return self._collection.name

    @property
    def h(self) -> int:
        """The length of the MinHashes."""
        return self._collection.shape.num_perm

    @property
    def b(self) -> int:
        """The number of bands."""
        return self._collection.shape.bands

    @property
    def r(self) -> int:
        """The number of rows in each band."""
        return self._collection.shape.rows

    def close(self) -> None:
        """Close the connections, and delete the collection if it is temporary."""
        try:
            if not self._is_temporary:
                self._flush()
        finally:
            if self._finalizer:
                self._finalizer()

    # Writing

    def insert(self, key: Hashable, minhash: MinHash, check_duplication: bool = True) -> None:
        """Store a MinHash under a key.

        If the key exists, raise `ValueError`, or without `check_duplication` replace its MinHash.
        """
        with self._lock:
            document = self._new_document(key, minhash, check_duplication)
            self._flush()
            self._collection.store([document])

    def insertion_session(self, buffer_size: int = 50000) -> "InsertionSession":
        """Return a context manager whose `insert` sends many MinHashes at once. The index sees them straight away."""
        return InsertionSession(self, buffer_size)

    def remove(self, key: Hashable) -> None:
        """Remove a key, or raise `ValueError` if it does not exist."""
        document_id = _id_if_storable(key)
        self._flush()
        if document_id is None or not self._collection.delete(document_id):
            raise ValueError("The given key does not exist")

    def deletion_session(self, buffer_size: int = 50000) -> "DeletionSession":
        """Return a context manager with a `remove`. It sends each key at once, to tell whether that exists."""
        return DeletionSession(self)

    def merge(self, other: "MinHashLSH", check_overlap: bool = False) -> None:
        """Insert all that another index holds. For a key in both, its MinHash wins, or `check_overlap` raises."""
        if not isinstance(other, MinHashLSH):
            kind = type(other)
            raise ValueError(f"Cannot merge a {kind.__module__}.{kind.__name__}. Insert its MinHashes instead.")
        if other.h != self.h:
            raise ValueError("Cannot merge MinHashLSH with different initialization parameters.")
        documents = other._documents()
        with self._lock:
            if check_overlap and any(self._is_taken(document["id"]) for document in documents):
                raise ValueError("The keys are overlapping, duplicate key exists.")
            self._store_all(documents)

    def _new_document(self, key: Hashable, minhash: MinHash, check_duplication: bool) -> dict[str, Any]:
        signature = _storable_signature(minhash)
        document_id, metadata = stored_key(key)
        self._collection.prepare_for(signature)
        if check_duplication and self._is_taken(document_id):
            raise ValueError("The given key already exists")
        if self._is_temporary:
            self._inserted_ids.add(document_id)
        return {"id": document_id, "signature": signature, "metadata": metadata}

    def _is_taken(self, document_id: str) -> bool:
        if self._is_temporary and document_id not in self._inserted_ids:
            return False
        return document_id in self._unsent or self._collection.has(document_id)

    def _insert_later(self, key: Hashable, minhash: MinHash, check_duplication: bool, buffer_size: int) -> None:
        with self._lock:
            document = self._new_document(key, minhash, check_duplication)
            self._unsent[document["id"]] = document
            if len(self._unsent) >= min(buffer_size, CHUNK_DOCUMENTS):
                self._flush()

    def _flush(self) -> None:
        """Send what a session has collected. After an outage, the next call tries again."""
        with self._lock:
            if not self._unsent:
                return
            try:
                self._collection.store(list(self._unsent.values()))
            except (InvalidInputError, AccessError):
                self._unsent.clear()  # They would be refused again, and make every later call fail.
                raise
            self._unsent.clear()

    def _store_all(self, documents: list[dict[str, Any]]) -> None:
        if not documents:
            return
        self._flush()
        self._collection.prepare_for(documents[0]["signature"])
        if self._is_temporary:
            self._inserted_ids.update(document["id"] for document in documents)
        self._collection.store(documents)

    # Reading

    def query(self, minhash: MinHash) -> list[Hashable]:
        """Return the keys of all the similar MinHashes, best first.

        If the service had too many candidates to check them all, so that a key may be missing, give a `RuntimeWarning`.
        """
        signature = _storable_signature(minhash)
        self._flush()
        return [key_of(*match) for match in self._collection.matches(signature).items()]

    def add_to_query_buffer(self, minhash: MinHash) -> None:
        """Note a query for `collect_query_buffer`."""
        signature = _storable_signature(minhash)
        self._collection.check(signature)
        self._query_buffer.append(signature)

    def collect_query_buffer(self) -> list[Hashable]:
        """Return the keys that every noted query finds, and forget the queries."""
        signatures, self._query_buffer = self._query_buffer, []
        if not signatures:
            return []
        self._flush()
        first, *others = map(self._collection.matches, signatures)
        return [key_of(id, metadata) for id, metadata in first.items() if all(id in other for other in others)]

    def __contains__(self, key: Hashable) -> bool:
        document_id = _id_if_storable(key)
        if document_id is None:
            return False
        return document_id in self._unsent or self._collection.has(document_id)

    def is_empty(self) -> bool:
        """Return whether the index has no keys."""
        self._flush()
        return self._collection.is_empty()

    def _documents(self) -> list[dict[str, Any]]:
        self._flush()
        return list(self._collection.documents())

    # Pickling and copying, which as in datasketch copy a temporary index, and refer to one that is kept

    def __getstate__(self) -> dict[str, Any]:
        if self._finalizer is None:
            raise TypeError("An index with a `client` cannot be pickled. Open it again by the name of its collection.")
        self._flush()
        shape = asdict(self._collection.shape)
        if self._is_temporary:
            return {"shape": shape, "collection": None, "documents": self._documents()}
        return {"shape": shape, "collection": self.collection, "documents": []}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._open(Shape(**state["shape"]), state["collection"], None)
        self._store_all(state["documents"])


class _Session:
    def __init__(self, lsh: MinHashLSH) -> None:
        self.lsh = lsh

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Send whatever has not been sent."""
        self.lsh._flush()


class InsertionSession(_Session):
    """Collects inserts, and sends them when there are enough, when the index is read, and when it is closed."""

    def __init__(self, lsh: MinHashLSH, buffer_size: int) -> None:
        super().__init__(lsh)
        self._buffer_size = buffer_size

    def insert(self, key: Hashable, minhash: MinHash, check_duplication: bool = True) -> None:
        """Do as `MinHashLSH.insert` does."""
        self.lsh._insert_later(key, minhash, check_duplication, self._buffer_size)


class DeletionSession(_Session):
    """Removes keys from an index."""

    def remove(self, key: Hashable) -> None:
        """Do as `MinHashLSH.remove` does."""
        self.lsh.remove(key)


def _id_if_storable(key: Hashable) -> str | None:
    """Return a key's id, or None for a key of a type that no index can hold."""
    hash(key)
    try:
        return stored_key(key).id
    except TypeError:
        return None


def _storable_signature(minhash: MinHash) -> dict[str, Any]:
    """Return the signature of a MinHash.

    The service refuses that of an empty set, whose values are all the largest possible. In datasketch empty sets match
    each other, so they all get the next lower value.
    """
    signature = signature_of(minhash)
    values = signature["hashvalues"]
    largest = (1 << (64 if signature["scheme"] == "affine64" else 32)) - 1
    if values.count(largest) == len(values):
        signature["hashvalues"] = [largest - 1] * len(values)
    return signature
