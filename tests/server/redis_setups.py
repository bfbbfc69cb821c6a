"""What the tests of other people's Redis share: the documented ACL, a tour of every feature, and ways to wait."""

import asyncio
import re
import subprocess
import time
from pathlib import Path

import pytest

from neardup_app.errors import Problem
from tests import corpus
from tests.servers import eventually, require

_PAGE = (Path(__file__).parents[2] / "docs/redis.md").read_text()
LEAST_RULE = re.search(r"ACL SETUSER neardup (.*?)```", _PAGE, re.DOTALL)[1].split()
BROAD_RULE = ["reset", "on", ">PASSWORD", *re.search(r"`(~neardup:\* \+@all.*?)`", _PAGE)[1].split()]


def as_user(url):
    return url.replace("//", "//neardup:PASSWORD@")


def set_rule(server, *rule):
    server.client.execute_command("ACL", "SETUSER", "neardup", *rule)


def denied(*servers):
    """Return the commands and Redis keys that were refused, but for redis-py's attempt to announce its version."""
    return {entry["object"] for server in servers for entry in server.client.acl_log(128)} - {"client|setinfo"}


def use_every_feature(service, name):
    documents = corpus.families(5, 3) + corpus.unrelated(1200, words=20)
    copies = [{"id": f"copy{number}", "text": "the same few words again"} for number in range(40)]
    service.create(name, passages=True)
    assert {result["status"] for result in service.load(name, documents + copies)} == {"created"}
    service.add(name, "long", " ".join(corpus.text(seed) for seed in range(100, 130)))
    service.add(name, "lasting", "kept for a long time", ttl_seconds=1000)
    service.add(name, "brief", "gone in a moment", ttl_seconds=0.01)
    assert service.add(name, "again", documents[0]["text"], {"on_duplicate": "skip"})["status"] == "skipped"
    assert service.found(name, text=documents[0]["text"])
    assert len(service.search_many(name, [{"id": each["id"]} for each in documents[:50]])) == 50
    service.call("POST", f"collections/{name}/passages", {"id": "f1-1"})
    for path in ("", "/documents", "/documents/long", "/stats", "/frequent-shingles"):
        service.call("GET", f"collections/{name}{path}")
    service.call("GET", "collections")
    service.call("DELETE", f"collections/{name}/documents/copy0")
    service.call("POST", f"collections/{name}/delete", {"ids": ["long", "copy1"]})
    kept_count = len(documents) + len(copies) - 1
    assert len(service.export(name)) == kept_count

    def stored_count():
        return sum(shard["documents"] for shard in service.call("GET", f"collections/{name}/stats")["shards"])

    eventually(lambda: stored_count() == kept_count)
    decision = service.call("POST", f"collections/{name}/decisions", {"groups": [["copy2"], ["copy3"]]})
    for kind in ("pairs", "clusters", "rebuild"):
        service.job(name, kind=kind)
    assert service.call("GET", f"collections/{name}/decisions")["decisions"] == [decision]
    service.call("DELETE", f"collections/{name}/decisions/{decision['id']}")
    job = service.call("POST", f"collections/{name}/jobs", {"kind": "pairs"})
    service.call("DELETE", f"jobs/{job['id']}")
    service.call("DELETE", f"collections/{name}")
    assert service.get("/readyz").is_success


def make_certificate(folder):
    """Write a certificate for 127.0.0.1, and return its path and that of its key."""
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    command = [require("openssl", "openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test"]
    subprocess.run(
        [*command, "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate], check=True
    )
    return certificate, key


async def until(step, seconds=60):
    """Await `step()` until it returns something true. Meanwhile it may fail only as in an outage."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            if outcome := await step():
                return outcome
        except Problem as problem:
            if problem.code not in ("redis_unavailable", "outcome_unknown"):
                raise
            outcome = problem
        assert time.monotonic() < deadline, f"still {outcome!r} after {seconds} s"
        await asyncio.sleep(0.02)


async def lasting_refusal(awaitable):
    """Return the detail of the lasting refusal that something must end with."""
    with pytest.raises(Problem) as caught:
        await awaitable
    assert caught.value.code == "redis_refused", caught.value.detail
    assert "again" not in caught.value.detail
    return caught.value.detail
