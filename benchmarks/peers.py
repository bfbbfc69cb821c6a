"""Call the peers, which are the libraries that neardup is compared with, as their own users would.

A peer that cannot shingle text itself gets shingles that are made in Python. Each peer is imported inside the function
that uses it, because it may not be installed, and so that the start-up time of one does not include another.

`python -m benchmarks.peers PEER SOURCE OUTPUT` removes the duplicates from a JSON Lines file with one peer.
"""

import re
import sys
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import orjson

from neardup import plan

# The peers get the settings that a neardup collection has by default.
THRESHOLD = 0.7
SHINGLE_WORDS = 3
PLAN = plan(THRESHOLD)


def installed(*names: str) -> list[str]:
    """Return those of the named peers that are installed, and print a note for each of the others."""
    found = []
    for name in names:
        if find_spec(name):
            found.append(name)
        else:
            print(f"  {name} is not installed, and is left out")
    return found


def shingles(text: str) -> list[str]:
    """Return the word shingles of a text. A text that is shorter than one shingle gives one all the same."""
    words = re.findall(r"\w+", text.lower())
    count = max(1, len(words) - SHINGLE_WORDS + 1)
    return [" ".join(words[start : start + SHINGLE_WORDS]) for start in range(count)]


def datasketch_signer(hashes: int) -> Callable[[str], Any]:
    """Return a function that turns a text into a datasketch MinHash."""
    from datasketch import MinHash

    # Copying a blank MinHash spares datasketch from drawing its permutations again for each text.
    blank = MinHash(hashes)

    def sign(text: str) -> Any:
        signature = blank.copy()
        signature.update_batch([shingle.encode() for shingle in shingles(text)])
        return signature

    return sign


def datasketch_index(redis_port: int | None = None) -> Any:
    """Return an empty MinHashLSH with neardup's bands, kept in the Redis on that port or else in memory."""
    from datasketch import MinHashLSH

    storage = {"type": "redis", "redis": {"host": "127.0.0.1", "port": redis_port}} if redis_port else None
    return MinHashLSH(num_perm=PLAN.hashes, params=(PLAN.bands, PLAN.rows), storage_config=storage)


def rensa_signatures(texts: Sequence[str], hashes: int) -> Any:
    from rensa import RMinHash

    return RMinHash.digest_matrix_from_token_sets([shingles(text) for text in texts], num_perm=hashes, seed=1)


def gaoya_index(bands: int, rows: int) -> Any:
    from gaoya.minhash import MinHashStringIndex

    return MinHashStringIndex(
        hash_size=32,
        jaccard_threshold=THRESHOLD,
        num_bands=bands,
        band_size=rows,
        num_hashes=None,
        analyzer="word",
        lowercase=True,
        ngram_range=(SHINGLE_WORDS, SHINGLE_WORDS),
    )


def dedupe_with_datasketch(lines: list[bytes]) -> list[bytes]:
    """Return the lines that share no band with a line that was kept before them."""
    sign = datasketch_signer(PLAN.hashes)
    index = datasketch_index()
    kept = []
    for number, line in enumerate(lines):
        signature = sign(orjson.loads(line)["text"])
        if not index.query(signature):
            index.insert(number, signature, check_duplication=False)
            kept.append(line)
    return kept


def dedupe_with_gaoya(lines: list[bytes]) -> list[bytes]:
    """Return the lines that gaoya does not find similar to a line that was kept before them."""
    texts = [orjson.loads(line)["text"] for line in lines]
    index = gaoya_index(PLAN.bands, PLAN.rows)
    index.par_bulk_insert_docs(list(range(len(texts))), texts)
    dropped: set[int] = set()
    for number, similar in enumerate(index.par_bulk_query(texts)):
        if number not in dropped:
            dropped.update(other for other in similar if other > number)
    return [line for number, line in enumerate(lines) if number not in dropped]


def main() -> None:
    peer, source, output = sys.argv[1:]
    dedupe = {"datasketch": dedupe_with_datasketch, "gaoya": dedupe_with_gaoya}[peer]
    lines = Path(source).read_bytes().splitlines(keepends=True)
    Path(output).write_bytes(b"".join(dedupe(lines)))


if __name__ == "__main__":
    main()
