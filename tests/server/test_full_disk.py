"""The service on a real file system that is small enough to fill."""

import contextlib
import itertools
import os
import random
import shutil
import subprocess
import time
from pathlib import Path

import pytest
import redis

from neardup_app.server.log_files import sequence_number
from tests import corpus
from tests.servers import NEARDUP, Service, clean_environment, eventually, refusal, require

MIB = 1 << 20


class SmallDisk:
    """A tmpfs in a private mount namespace. Programs see it at `mount_point` if their command starts with `enter`."""

    def __init__(self, mount_point, holder_pid):
        self.mount_point = mount_point
        self.enter = [require("nsenter", "util-linux"), "-t", str(holder_pid), "-U", "-m", "--preserve-credentials"]
        self.path = Path(f"/proc/{holder_pid}/root{mount_point}")
        """The same folder as the tests see it."""

    def fill(self):
        """Take all the room, as another program would."""
        with contextlib.suppress(OSError), (self.path / "filler").open("ab", buffering=0) as filler:
            while True:
                filler.write(bytes(MIB))

    def make_room(self):
        (self.path / "filler").unlink(missing_ok=True)

    @contextlib.contextmanager
    def connect(self):
        """Yield a client of the embedded server, through a path that is short enough for a socket."""
        descriptor = os.open(self.path, os.O_RDONLY)
        try:
            with redis.Redis(
                unix_socket_path=f"/proc/self/fd/{descriptor}/valkey.sock", protocol=2, retry=None
            ) as client:
                yield client
        finally:
            os.close(descriptor)


@pytest.fixture(scope="module")
def disk(tmp_path_factory):
    mount_point = tmp_path_factory.mktemp("disk") / "data"
    mount_point.mkdir()
    script = 'mount -t tmpfs -o size=32m tmpfs "$0" && echo mounted && exec cat'
    command = [require("unshare", "util-linux"), "--map-root-user", "--mount", "sh", "-c", script, mount_point]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as holder:
        if not holder.stdout.readline():
            (pytest.fail if os.environ.get("CI") else pytest.skip)("needs a mount namespace of its own")
        yield SmallDisk(mount_point, holder.pid)


@pytest.fixture(scope="module")
def running(disk):
    service = Service(disk.mount_point.parent, "--workers", 2)
    service._command = [*disk.enter, *service._command]
    with service:
        service.load("c", DOCUMENTS)
        yield service


@pytest.fixture
def service(running, disk):
    """The service, which must accept writes again by itself after each test."""
    yield running
    disk.make_room()
    eventually(lambda: try_write(running).is_success, 60)


DOCUMENTS = corpus.unrelated(50)
NUMBERS = itertools.count()


def try_write(service, name="c", text="one two three"):
    # Each request has a connection of its own, so that they reach both workers.
    body = {"id": f"new-{next(NUMBERS)}", "text": text}
    return service.post(f"/v1/collections/{name}/documents", json=body, headers={"Connection": "close"})


def assert_only_reads_go_on(service):
    eventually(lambda: try_write(service).status_code == 507)
    for name in ("c", "another") * 4:
        assert refusal(try_write(service, name)) == (507, "disk_full")
    assert service.found("c", text=DOCUMENTS[0]["text"]) == [DOCUMENTS[0]["id"]]
    assert len(service.export("c")) == service.count("c")
    assert service.get("/readyz").status_code == 200


def try_delete(service, number):
    return service.delete(f"/v1/collections/c/documents/{DOCUMENTS[number]['id']}")


def test_another_program_fills_the_disk_at_once(service, disk):
    disk.fill()
    assert try_write(service).status_code in (200, 507)
    assert_only_reads_go_on(service)
    disk.fill()  # it takes the reserve too
    assert try_delete(service, 1).is_success
    assert refusal(service.post("/v1/collections/c/jobs", json={"kind": "pairs"})) == (507, "disk_full")
    assert "embedded server ended" not in service.log


def test_neardup_fills_the_disk_and_a_deletion_makes_room(service):
    noise = random.Random(0)
    stored = 0
    while (response := try_write(service, "large", noise.randbytes(200_000).hex())).is_success:
        stored += 1
    assert refusal(response) == (507, "disk_full")
    assert service.count("large") == stored > 50
    assert service.delete("/v1/collections/large").is_success
    eventually(lambda: try_write(service).is_success)


def test_a_rewrite_finds_no_room(service, disk):
    with disk.connect() as server:
        server.set("large", bytes(8 * MIB))
        (disk.path / "filler").write_bytes(bytes(shutil.disk_usage(disk.path).free - 3 * MIB))
        eventually(lambda: server.config_get("auto-aof-rewrite-percentage") == {"auto-aof-rewrite-percentage": "0"})
        run_id = server.info()["run_id"]
        server.bgrewriteaof()
        eventually(lambda: server.info()["aof_last_bgrewrite_status"] == "err")
        assert try_delete(service, 2).is_success
        assert server.info()["run_id"] == run_id
        server.delete("large")


def test_a_write_is_too_large_the_reserve_is_used_up_and_the_service_starts_again(service, disk, tmp_path):
    with disk.connect() as server, pytest.raises(redis.ConnectionError):
        server.set("larger than the disk", bytes(33 * MIB))
    eventually(lambda: try_write(service).status_code == 507)

    disk.fill()
    eventually(lambda: not (disk.path / "reserve").exists())
    with disk.connect() as server, pytest.raises(redis.ResponseError, match="NOREPLICAS"):
        for _ in range(1000):  # each of these is a deletion that adds 50 kB to the log
            disk.fill()
            server.eval(
                "#!lua flags=allow-oom\nredis.call('SET', 'x', 1) redis.call('DEL', 'x', ARGV[1])", 0, "y" * 50_000
            )
            service.count("c")
            time.sleep(0.02)
    assert refusal(try_delete(service, 3)) == (507, "disk_full")
    assert_only_reads_go_on(service)
    command = [*disk.enter, *NEARDUP, "backup", tmp_path / "backup", "--data-dir", disk.mount_point]
    subprocess.run(command, env=clean_environment(), check=True)

    service.stop()
    with max(disk.path.rglob("*.incr.aof"), key=sequence_number).open("r+b") as log:
        log.truncate(log.seek(0, os.SEEK_END) + 4096)  # a torn tail too
    disk.fill()
    service.start()
    assert_only_reads_go_on(service)
