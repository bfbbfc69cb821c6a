"""The one clustering of a whole set of documents, wherever they are kept."""

from array import array
from collections.abc import Iterable

import numpy as np

from neardup.clusters.clustering import Clustering
from neardup.clusters.documents import DocumentsInMemory
from neardup.kernels.arrays import U64, Ints
from neardup.lsh.banding import Signed
from neardup.lsh.local_index import rows_sharing_a_key
from neardup.measures.protocol import Measure
from neardup.metadata.keeping import Keep, Method, order_by_value


class DuplicateFinder:
    """Finds clusters in stages. The caller does the reading, so a file and Redis can both feed it.

    Only documents that share an index key with another can be duplicates, so only those are ever loaded whole:

    1. `add_keys` takes the index keys of every document.
    2. `choose` names the documents that share a key.
    3. `add_chosen` takes those documents, signed.
    4. `clustering` is ready to compare them. Its rows count the documents in the order in which `add_chosen` got them.
    """

    def __init__(self, measure: Measure, threshold: float, keep: Keep, method: Method = "pivot") -> None:
        self._measure = measure
        self._threshold = threshold
        self._keep = keep
        self._method = method
        self._keys = bytearray()
        self._keys_per_document = 1
        self._parts: list[Signed] = []
        self._arrivals = array("q")
        self._lengths = array("q")
        self._sort_keys: list[bytes] = []

    def add_keys(self, keys: U64) -> None:
        """Take the index keys of the next documents, one row each."""
        self._keys += keys.tobytes()
        self._keys_per_document = keys.shape[1]

    def choose(self) -> Ints:
        """List the documents that have to be loaded, counted in the order in which `add_keys` got them."""
        keys = np.frombuffer(self._keys, np.uint64).reshape(-1, self._keys_per_document)
        self._keys = bytearray()
        return rows_sharing_a_key(keys)

    def add_chosen(
        self, documents: Signed, arrivals: Iterable[int], lengths: Iterable[int], sort_keys: Iterable[bytes] = ()
    ) -> None:
        """Take some of the chosen documents. Of two, the one with the smaller arrival counts as the first."""
        self._parts.append(documents)
        self._arrivals.extend(arrivals)
        self._lengths.extend(lengths)
        self._sort_keys += sort_keys

    def clustering(self) -> Clustering:
        """Call this once, after `add_chosen` has been called at least once."""
        documents = DocumentsInMemory(self._measure, Signed.concatenate(self._parts))
        self._parts = []
        order, is_central = self._order_of_preference(), self._keep.rule == "central"
        return Clustering(self._measure, documents, order, self._threshold, self._method, central=is_central)

    def _order_of_preference(self) -> Ints:
        order = np.argsort(np.array(self._arrivals, np.int64), kind="stable")
        if self._keep.rule == "last":
            return order[::-1].copy()
        if self._keep.rule == "longest":
            return order[np.argsort(-np.array(self._lengths, np.int64)[order], kind="stable")]
        if self._keep.field:
            by_value = order_by_value(self._sort_keys, order.tolist(), descending=self._keep.rule == "max")
            return np.array(by_value, np.int64)
        return order
