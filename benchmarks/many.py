"""Write one document with a lifetime to each of many collections, and watch the service while it is idle.

The suite generates its own texts and ignores the corpus.
"""

import time
from concurrent.futures import ThreadPoolExecutor

import redis

from benchmarks import corpus
from benchmarks.servers import RedisServer, Service, start_redis, start_service
from benchmarks.timing import show

COLLECTION_COUNTS = (2_000, 10_000)
CLIENTS = 8
WORDS = 100
LIFETIME_SECONDS = 86_400
IDLE_SECONDS = 10


def run(_texts: list[str]) -> None:
    for count in COLLECTION_COUNTS:
        measure(count)


def measure(count: int) -> None:
    texts = corpus.generate(count, words=WORDS, duplicate_share=0, seed=3)
    with (
        start_redis() as server,
        start_service("--redis-url", server.url) as service,
        redis.Redis("127.0.0.1", server.port) as client,
    ):
        _measure_writes(server, service, client, texts)
        _measure_idling(service, client, count)
        _measure_expiry(service, client, count)


def _measure_writes(server: RedisServer, service: Service, client: redis.Redis, texts: list[str]) -> None:
    def write(number: int) -> None:
        service.call("POST", f"c{number}/documents", {"text": texts[number], "ttl_seconds": LIFETIME_SECONDS})

    count = len(texts)
    resident_before = peak = service.resident_bytes()
    data_before = server.data_bytes()
    cpu_before = service.cpu_seconds()
    with ThreadPoolExecutor(CLIENTS) as clients:
        for number, _ in enumerate(clients.map(write, range(count))):
            if number % 100 == 0:
                peak = max(peak, service.resident_bytes())
    while len(client.keys("*:counts")) < count:  # the statistics are still on their way
        peak = max(peak, service.resident_bytes())
        time.sleep(1)
    show(f"{count:,} collections: API memory", f"{resident_before / 2**20:.0f} MiB, then at most {peak / 2**20:.0f}")
    show("  API CPU time for each", f"{1e3 * (service.cpu_seconds() - cpu_before) / count:.1f} ms")
    show("  Redis bytes for each", f"{(server.data_bytes() - data_before) / count:,.0f}")


def _measure_idling(service: Service, client: redis.Redis, count: int) -> None:
    commands_before = client.info()["total_commands_processed"]
    cpu_before = service.cpu_seconds()
    time.sleep(IDLE_SECONDS)
    commands = client.info()["total_commands_processed"] - commands_before
    core_share = (service.cpu_seconds() - cpu_before) / IDLE_SECONDS
    show(f"{count:,} collections: idle", f"{commands / IDLE_SECONDS:,.0f} commands/s, {core_share:.1%} of a core")


def _measure_expiry(service: Service, client: redis.Redis, count: int) -> None:
    known = set(client.keys("*:expiry"))
    service.call("POST", "brief/documents", {"text": "Soon gone.", "ttl_seconds": 2})
    expires = time.monotonic() + 2
    for redis_key in set(client.keys("*:expiry")) - known:
        while client.exists(redis_key):
            time.sleep(0.05)
    show(f"{count:,} collections: from expiry to removal", f"{time.monotonic() - expires:.1f} s")
