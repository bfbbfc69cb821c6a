# mypy: disable-error-code="import-not-found, import-untyped"
"""Clean a folder of shards with Daft: `python with_daft.py SOURCE OUTPUT SHINGLE_WORDS BANDS ROWS WORDS`.

The steps are those of Daft's guide to MinHash deduplication: sign, group by band, and keep the first document of each
connected component. Two shortcuts favour Daft: a band is grouped by its hash, and SciPy finds the components.

WORDS is `split` to end a word at punctuation, as neardup does, or `normalize` for the guide's way, which deletes it.
This file imports nothing of neardup, so that it runs in another environment.
"""

import os
import sys

import daft
import numpy as np
from daft import col, functions
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components


def main() -> None:
    source, output, *numbers, words = sys.argv[1:]
    shingle_words, bands, rows = map(int, numbers)
    documents = daft.read_json(f"{source}/*.jsonl").with_column("node", col("id").cast(daft.DataType.int64()))

    if words == "split":
        text = functions.strip(functions.regexp_replace(functions.lower(col("text")), r"[\W_]+", " "))
    else:
        text = functions.normalize(col("text"), remove_punct=True, lowercase=True, nfd_unicode=True, white_space=True)
    signature = functions.minhash(text, num_hashes=bands * rows, ngram_size=shingle_words, hash_function="xxhash")
    # Each band has hash functions of its own, so its values tell it from the others without its number.
    keys = (
        documents.select("node", band=functions.chunk(signature, rows))
        .explode("band")
        .select("node", key=functions.hash(col("band")))
        .collect()
    )
    shared_keys = (
        keys.groupby("key")
        .agg(col("node").min().alias("first"), col("node").count().alias("size"))
        .where(col("size") > 1)
    )
    edges = keys.join(shared_keys, on="key").where(col("node") != col("first")).select("first", "node").to_arrow()

    first, later = edges["first"].to_numpy(), edges["node"].to_numpy()
    nodes = later.max(initial=0) + 1
    graph = coo_array((np.ones(len(first), np.bool_), (first, later)), shape=(nodes, nodes))
    _, components = connected_components(graph, directed=False)
    _, keepers = np.unique(components, return_index=True)
    dropped = daft.from_pydict({"node": np.delete(np.arange(nodes), keepers)})
    documents.join(dropped, on="node", how="anti").exclude("node").write_json(output)


if __name__ == "__main__":
    main()
    # All is written. Daft 0.7 sometimes aborts while the interpreter shuts down, which would count as a failure.
    os._exit(0)
