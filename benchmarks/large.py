"""Watch the memory of the API process while it imports more than 1 GB in one request.

The suite generates its own texts and ignores the corpus.
"""

import subprocess
import tempfile
import time
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from benchmarks import corpus
from benchmarks.servers import Service, start_redis, start_service
from benchmarks.timing import show

MIB = 1 << 20
MIN_FILE_BYTES = 1024 * MIB
DOCUMENTS_PER_PART = 50_000
IMPORT_PATH = "/v1/collections/large/import"


def run(_texts: list[str]) -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        start_redis() as server,
        start_service("--redis-url", server.url) as service,
    ):
        path = Path(folder, "large.jsonl")
        documents = _write_large_file(path)
        gigabytes = path.stat().st_size / 1e9
        show("idle", f"{service.resident_bytes() // MIB} MiB")
        for client, send in {"httpx": _send_with_httpx, "curl": _send_with_curl}.items():
            began = time.perf_counter()
            with ThreadPoolExecutor(1) as pool:
                reply = pool.submit(send, service, path)
                peak_bytes = _peak_memory_until(reply, service)
            assert reply.result().count(b'"created"') == documents
            seconds = time.perf_counter() - began
            show(f"{gigabytes:.2f} GB from {client}", f"at most {peak_bytes // MIB} MiB, {seconds:.0f} s")
            service.call("DELETE", "large")


def _write_large_file(path: Path) -> int:
    """Write JSON Lines until the file is large enough, and return the number of documents in it."""
    documents = 0
    with path.open("wb") as file:
        while file.tell() < MIN_FILE_BYTES:
            texts = corpus.generate(DOCUMENTS_PER_PART, words=600, seed=documents)
            file.write(corpus.ndjson(texts, first_id=documents))
            documents += len(texts)
    return documents


def _send_with_httpx(service: Service, path: Path) -> bytes:
    with path.open("rb") as body:
        return service.post(IMPORT_PATH, content=body).content


def _send_with_curl(service: Service, path: Path) -> bytes:
    url = str(service.base_url.join(IMPORT_PATH))
    return subprocess.check_output(["curl", "-sS", "--noproxy", "*", "-X", "POST", "-T", path, url])


def _peak_memory_until(reply: Future[bytes], service: Service) -> int:
    """Sample the service's resident bytes until the reply has arrived, and return the largest sample."""
    peak_bytes = 0
    while not reply.done():
        peak_bytes = max(peak_bytes, service.resident_bytes())
        time.sleep(0.2)
    return peak_bytes
