"""The other libraries, used as their users would: text is shingled in Python where they cannot do it themselves."""

import re
import sys
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import orjson

from neardup.lsh.planner import plan

PLAN = plan(0.7)


def installed(*names: str) -> list[str]:
    for name in names:
        if not find_spec(name):
            print(f"  {name} is not installed, and is left out")
    return [name for name in names if find_spec(name)]


def shingles(text: str) -> list[str]:
    words = re.findall(r"\w+", text.lower())
    return [" ".join(words[start : start + 3]) for start in range(max(1, len(words) - 2))]


def datasketch_signer(hashes: int) -> Callable[[str], Any]:
    from datasketch import MinHash

    blank = MinHash(hashes)

    def sign(text: str) -> Any:
        signature = blank.copy()
        signature.update_batch([shingle.encode() for shingle in shingles(text)])
        return signature

    return sign


def datasketch_index(redis_port: int | None = None) -> Any:
    from datasketch import MinHashLSH

    storage = {"type": "redis", "redis": {"host": "127.0.0.1", "port": redis_port}} if redis_port else None
    return MinHashLSH(num_perm=PLAN.hashes, params=(PLAN.bands, PLAN.rows), storage_config=storage)


def rensa_signatures(texts: Sequence[str], hashes: int) -> Any:
    from rensa import RMinHash

    return RMinHash.digest_matrix_from_token_sets([shingles(text) for text in texts], hashes, 1)


def gaoya_index(bands: int, rows: int) -> Any:
    from gaoya.minhash import MinHashStringIndex

    return MinHashStringIndex(32, 0.7, bands, rows, None, "word", True, (3, 3))


def dedupe_with_datasketch(lines: list[bytes]) -> list[bytes]:
    sign, index, kept = datasketch_signer(PLAN.hashes), datasketch_index(), []
    for number, line in enumerate(lines):
        if not index.query(signature := sign(orjson.loads(line)["text"])):
            index.insert(number, signature, check_duplication=False)
            kept.append(line)
    return kept


def dedupe_with_gaoya(lines: list[bytes]) -> list[bytes]:
    texts, index = [orjson.loads(line)["text"] for line in lines], gaoya_index(PLAN.bands, PLAN.rows)
    index.par_bulk_insert_docs(list(range(len(texts))), texts)
    dropped: set[int] = set()
    for number, similar in enumerate(index.par_bulk_query(texts)):
        if number not in dropped:
            dropped.update(other for other in similar if other > number)
    return [line for number, line in enumerate(lines) if number not in dropped]


if __name__ == "__main__":
    peer, source, target = sys.argv[1:]
    dedupe = dedupe_with_datasketch if peer == "datasketch" else dedupe_with_gaoya
    Path(target).write_bytes(b"".join(dedupe(Path(source).read_bytes().splitlines(keepends=True))))
