"""`neardup backup` and `neardup restore`."""

import io
import itertools
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
import redis

from neardup_app.cli import main
from neardup_app.config import Config
from neardup_app.errors import StartError
from neardup_app.server.backup import write_backup
from neardup_app.server.embedded import embedded_server
from tests import corpus
from tests.servers import Service, eventually


def run(*arguments):
    return main(list(map(str, arguments)))


@pytest.fixture
def backup(tmp_path):
    """The backup of a stopped server, whose data folder is `data` beside it."""
    with embedded_server(tmp_path / "data") as url, redis.Redis.from_url(url, protocol=2) as client:
        client.set("name", "some value")
    assert run("backup", tmp_path / "backup", "--data-dir", tmp_path / "data") == 0
    return tmp_path / "backup"


def test_a_backup_amid_writes_a_rewrite_and_a_rebuild_is_restored_whole(tmp_path):
    acknowledged = []
    stop = threading.Event()

    def write(service):
        for step in itertools.count():
            batch = corpus.unrelated(10, f"s{step}-", 20)
            service.load("c", batch)
            acknowledged.extend(batch)
            if stop.wait(0.01):
                return

    with Service(tmp_path / "old") as service, ThreadPoolExecutor(1) as pool:
        service.create("c", shards=2)
        service.load("c", corpus.unrelated(2000, words=20))
        writing = pool.submit(write, service)
        try:
            eventually(lambda: acknowledged)
            with redis.Redis(unix_socket_path=service.embedded["socket"], protocol=2) as server:
                server.config_set("rdb-key-save-delay", 10_000)
                server.bgrewriteaof()
            service.call("POST", "collections/c/jobs", {"kind": "rebuild", "threshold": 0.8})
            before = list(acknowledged)
            assert run("backup", tmp_path / "backup", "--data-dir", service.data_dir) == 0
        finally:
            stop.set()
        writing.result()

    assert run("restore", tmp_path / "backup", "--data-dir", tmp_path / "new" / "data") == 0
    assert run("check", "--data-dir", tmp_path / "new" / "data") == 0
    with Service(tmp_path / "new") as restored:
        assert restored.count("c") >= 2000 + len(before)
        results = restored.search_many("c", [{"text": each["text"]} for each in before])
        assert [result["matches"][0]["id"] for result in results] == [each["id"] for each in before]
        assert restored.add("c", "later", "one two three")["status"] == "created"


def test_a_copy_that_breaks_off_is_an_error(tmp_path):
    with embedded_server(tmp_path) as url, redis.Redis.from_url(url, protocol=2) as client:
        client.mset({f"name {number}": bytes(100_000) for number in range(100)})

        class Interrupting(io.BytesIO):
            def write(self, block):
                if block and not self.tell():
                    client.client_kill_filter(_type="replica")
                return super().write(block)

        with pytest.raises(StartError, match=r"before the end|stopped answering"):
            write_backup(Config(data_dir=tmp_path), Interrupting())


def test_a_failed_backup_keeps_the_older_one(backup, tmp_path):
    older = backup.read_bytes()
    (tmp_path / "data" / "appendonlydir" / "appendonly.aof.manifest").unlink()
    assert run("backup", backup, "--data-dir", tmp_path / "data") == 1
    assert backup.read_bytes() == older
    assert sorted(path.name for path in tmp_path.iterdir()) == ["backup", "data"]


def test_restore_refuses_a_bad_file_and_never_replaces_data(backup, tmp_path, capsys):
    whole = backup.read_bytes()
    for content in (b"", b'{"id": "a"}', whole[:-1], whole[:-20], whole.replace(b"some", b"same")):
        (tmp_path / "bad").write_bytes(content)
        assert run("restore", tmp_path / "bad", "--data-dir", tmp_path / "new") == 1
        assert str(tmp_path / "bad") in capsys.readouterr().err
    assert run("restore", backup, "--data-dir", tmp_path / "data") == 1
    assert "already holds data" in capsys.readouterr().err
    assert run("restore", backup, "--data-dir", tmp_path / "new") == 0
    with embedded_server(tmp_path / "new") as url, redis.Redis.from_url(url, protocol=2) as client:
        assert client.get("name") == b"some value"


def test_backup_says_what_to_do_instead(backup, tmp_path, capsys):
    assert run("backup", tmp_path / "other", "--redis-url", f"unix://{tmp_path}/redis.sock") == 1
    assert "neardup export" in capsys.readouterr().err
    assert run("backup", tmp_path / "other", "--data-dir", tmp_path / "typo") == 1
    assert "There is no data" in capsys.readouterr().err
    assert run("backup", tmp_path / "data" / "other", "--data-dir", tmp_path / "data") == 2
    assert not list(tmp_path.rglob("other"))
