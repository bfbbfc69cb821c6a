"""Send the largest requests of each kind, and see what memory they add and how long a 40 kB query waits meanwhile.

The suite generates its own texts and ignores the corpus. It needs Linux, which records a process's peak of memory.
"""

import gzip
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import orjson

from benchmarks import corpus
from benchmarks.servers import Service, start_redis, start_service
from benchmarks.timing import show

MIB = 1 << 20
LONGEST_BYTES = 16 * MIB
COLLECTIONS = {
    "words": {},
    "chars": {"shingle": {"unit": "char"}},
    "passages": {"passages": True},
    "tokens": {"shingle": {"unit": "token"}},
}


class Case(NamedTuple):
    name: str
    path: str
    body: bytes
    at_once: int = 1


def run(_texts: list[str]) -> None:
    prose = " ".join(corpus.generate(40, words=100_000))[:LONGEST_BYTES]
    with start_redis() as server, start_service("--redis-url", server.url) as service:
        for name, settings in COLLECTIONS.items():
            service.call("PUT", name, settings)
        for case in _cases(prose):
            show(case.name, _measure(service, case, probe=prose[-40_000:]))


def _cases(prose: str) -> Iterator[Case]:
    flood = b"{}," * 20_000_000 + b"1"
    yield Case("4M queries", "collections/words/query/batch", b'{"queries":[%b{}]}' % (b'{"id":1},' * 4_000_000))
    yield Case("20M {} in metadata", "collections/words/documents", b'{"text":"a","metadata":{"a":[%b]}}' % flood)
    yield Case("20M {} imported", "collections/words/import", b'{"text":"a","metadata":{"a":[%b]}}\n' % flood)
    yield Case("20M cells imported", "collections/words/import", b"id,text\n%b\n" % (b"ab," * 20_000_000))
    yield Case("100,000 ids", "collections/words/delete", orjson.dumps({"ids": list(range(100_000))}))
    yield Case("1M tokens", "collections/tokens/documents", orjson.dumps({"tokens": list(range(1_000_000))}))
    yield Case("3M tokens, 4 at once", "collections/tokens/query", orjson.dumps({"tokens": ["ab"] * 3_000_000}), 4)

    expanding = "\ufdfa" * (LONGEST_BYTES // 3)
    yield Case("16 MiB of U+FDFA", "collections/words/query", orjson.dumps({"text": expanding}))
    yield Case("8 MiB of U+FDFA", "collections/words/query", orjson.dumps({"text": expanding[::2]}))

    edited = orjson.dumps({"text": prose[100:]})
    for name in ("words", "chars", "passages"):
        yield Case(f"add 16 MiB, {name}", f"collections/{name}/documents", orjson.dumps({"text": prose}))
    yield Case("query 16 MiB, words", "collections/words/query", edited)
    yield Case("query 16 MiB, chars, 4 at once", "collections/chars/query", edited, 4)
    yield Case("passages of 16 MiB", "collections/passages/passages", edited)
    yield Case("compare 16 MiB, 4 at once", "compare", orjson.dumps({"a": prose, "b": prose[100:]}), 4)
    chinese = "".join(map(chr, np.random.default_rng(0).integers(0x4E00, 0x6000, LONGEST_BYTES // 3).tolist()))
    yield Case("compare 16 MiB of Chinese", "compare", orjson.dumps({"a": chinese, "b": chinese[100:]}))


def _measure(service: Service, case: Case, probe: str) -> str:
    body = gzip.compress(case.body, 1)
    process = Path(f"/proc/{service.process.pid}")
    (process / "clear_refs").write_text("5")  # resets the peak
    before = _peak_bytes(process)
    waits: list[float] = []
    with ThreadPoolExecutor(case.at_once) as pool:
        replies = [pool.submit(service.post, f"/v1/{case.path}", content=body) for _ in range(case.at_once)]
        while not waits or not all(reply.done() for reply in replies):
            began = time.perf_counter()
            service.call("POST", "words/query", {"text": probe})
            waits.append(1000 * (time.perf_counter() - began))
            time.sleep(0.02)
    statuses = ", ".join(map(str, sorted({reply.result().status_code for reply in replies})))
    added = (_peak_bytes(process) - before) // MIB
    return f"{statuses}; {added} MiB; the query takes {np.median(waits):.0f} ms, at worst {max(waits):.0f}"


def _peak_bytes(process: Path) -> int:
    _, _, rest = (process / "status").read_text().partition("VmHWM:")
    return 1024 * int(rest.split()[0])
