"""The one clustering of a whole set of documents, wherever they are kept."""

from array import array
from collections.abc import Iterable
from typing import Literal

import numpy as np

from neardup.kernels.arrays import U64, Ints
from neardup.lsh.banding import Signed
from neardup.lsh.clusters import Cluster, Clustering, Method
from neardup.lsh.local_index import rows_sharing_a_key
from neardup.measures.protocol import Measure

Keep = Literal["first", "longest"]

_DOCUMENTS_PER_STEP = 5000


class DuplicateFinder:
    """Finds clusters in stages. The caller does the reading, so a file and Redis can both feed it.

    Only documents that share an index key with another can be duplicates, so only those are ever loaded whole:

    1. `add_keys` takes the index keys of every document.
    2. `choose` names the documents that share a key.
    3. `add_chosen` takes those documents, signed.
    4. `compare_some` is called until `compared` reaches `loaded`.
    5. `clusters` gives the result. Its rows count the documents in the order in which `add_chosen` got them.
    """

    def __init__(self, measure: Measure, threshold: float, *, keep: Keep = "first", method: Method = "pivot") -> None:
        self._measure = measure
        self._threshold = threshold
        self._keep = keep
        self._method = method
        self._keys = bytearray()
        self._keys_per_document = 1
        self._parts: list[Signed] = []
        self._arrivals = array("q")
        self._lengths = array("q")
        self._clustering: Clustering | None = None

    @property
    def loaded(self) -> int:
        return len(self._arrivals)

    @property
    def compared(self) -> int:
        return self._clustering.placed if self._clustering else 0

    @property
    def crowded_documents(self) -> int:
        """How many documents had a bucket too crowded to compare with in full."""
        return self._clustering.crowded_documents if self._clustering else 0

    def add_keys(self, keys: U64) -> None:
        """Take the index keys of the next documents, one row each."""
        self._keys += keys.tobytes()
        self._keys_per_document = keys.shape[1]

    def choose(self) -> Ints:
        """List the documents that have to be loaded, counted in the order in which `add_keys` got them."""
        keys = np.frombuffer(self._keys, np.uint64).reshape(-1, self._keys_per_document)
        self._keys = bytearray()
        return rows_sharing_a_key(keys)

    def add_chosen(self, documents: Signed, arrivals: Iterable[int], lengths: Iterable[int]) -> None:
        """Take some of the chosen documents. Of two, the one with the smaller arrival counts as the first."""
        self._parts.append(documents)
        self._arrivals.extend(arrivals)
        self._lengths.extend(lengths)

    def compare_some(self) -> None:
        if self._clustering is None:
            documents = Signed.concatenate(self._parts)
            self._parts = []
            order = self._order_of_preference()
            self._clustering = Clustering(self._measure, documents, order, self._threshold, self._method)
        self._clustering.advance(_DOCUMENTS_PER_STEP)

    def clusters(self) -> list[Cluster]:
        return self._clustering.clusters() if self._clustering else []

    def _order_of_preference(self) -> Ints:
        arrivals = np.array(self._arrivals, np.int64)
        if self._keep == "longest":
            return np.lexsort((arrivals, -np.array(self._lengths, np.int64)))
        return np.argsort(arrivals, kind="stable")
