"""the Bloom prefilter on and off, on documents that are mostly new"""

import contextlib
import re
import time
from collections import defaultdict
from statistics import median

import numpy as np

from benchmarks import corpus
from benchmarks.harness import Service, plain_redis, serve, show, timed
from neardup.sketches.bloom import BloomFilter

STORED = 100_000
ROUNDS = 5


def run(texts: list[str]) -> None:
    _false_positives()
    stored = corpus.ndjson(corpus.generate(STORED, 30, seed=1), "old")
    figures: dict[tuple[str, str], list[tuple[float, float, float]]] = defaultdict(list)
    with contextlib.ExitStack() as stack:
        servers = {setting: stack.enter_context(plain_redis()) for setting in ("on", "off")}
        flags = {"on": [], "off": ["--prefilter-bytes", "0"]}
        services = {key: stack.enter_context(serve("--redis-url", servers[key].url, *flags[key])) for key in servers}
        for service in services.values():
            service.load("c", stored, on_duplicate="skip")
        for turn in range(ROUNDS):
            new = texts[turn::ROUNDS]
            body = corpus.ndjson(new, f"{turn}-")
            for setting, service in services.items():
                for path in ("batched queries", "import, skipping duplicates"):
                    time.sleep(0.5)
                    cpu, reads = servers[setting].cpu(), _band_reads(service)
                    if path == "batched queries":
                        seconds = timed(service.ask_all, "c", new)
                    else:
                        seconds = timed(service.load, "c", body, on_duplicate="skip")
                    figures[path, setting].append((seconds, servers[setting].cpu() - cpu, _band_reads(service) - reads))
    for (path, setting), rounds in sorted(figures.items()):
        seconds, cpu, reads = (median(column) / len(new) for column in zip(*rounds, strict=True))
        show(
            f"{path}, {setting}",
            f"{1e6 * seconds:5.1f} µs, {1e6 * cpu:5.1f} µs of Redis CPU, {reads:5.2f} band reads a document",
        )


def _band_reads(service: Service) -> float:
    return float(re.findall(r'band_lookups_total\{result="read"\} (\S+)', service.get("/metrics").text)[0])


def _false_positives() -> None:
    keys, bloom = np.random.default_rng(0).integers(0, 2**40, 3_000_000, np.uint64), BloomFilter(1 << 16, 0.01)
    bloom.add(keys[:2_000_000])
    measured = bloom.contains(keys[2_000_000:]).mean()
    show(
        "false positives, grown to 2,000,000 keys",
        f"{measured:.3%} measured, {bloom.false_positive_rate:.3%} by the formula",
    )
    show("its memory", f"{bloom.nbytes / 2_000_000:.1f} bytes a key")
