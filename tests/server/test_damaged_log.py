"""A torn tail is repaired unaided. Other damage stops the start, and `neardup salvage` is the way out."""

import contextlib
import shutil

import pytest
import redis

from neardup_app.cli import main
from neardup_app.errors import StartError
from neardup_app.server import embedded, torn_tail
from neardup_app.server.embedded import embedded_server
from neardup_app.server.log_files import Damage
from neardup_app.server.restore import salvage
from tests.servers import eventually

BASE, EARLIER, LAST = "appendonly.aof.2.base.rdb", "appendonly.aof.2.incr.aof", "appendonly.aof.3.incr.aof"
MANIFEST = "appendonly.aof.manifest"


def command(*words):
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%s\r\n" % (len(word), word.encode()) for word in words)


SINGLE = command("SET", "torn", "some value")
TRANSACTION = command("MULTI") + command("SET", "torn", "1") + command("SET", "torn too", "2") + command("EXEC")
LAST_WRITES = command("SET", "c", "third") + command("MULTI") + command("SET", "d", "fourth") + command("EXEC")


@contextlib.contextmanager
def client_of(folder):
    with embedded_server(folder) as url, redis.Redis.from_url(url, protocol=2) as client:
        yield client


def stored(folder):
    with client_of(folder) as client:
        return b"".join(sorted(client.keys())).decode()


def log_of(folder):
    return {path.name: path.read_bytes() for path in (folder / "appendonlydir").iterdir()}


@pytest.fixture(scope="module")
def whole_log(tmp_path_factory):
    """A log as a failed rewrite leaves it: `a` in the base, `b` in one incremental file, `c` and `d` in the last."""
    folder = tmp_path_factory.mktemp("whole")
    with client_of(folder) as client:
        client.set("a", "first")
        client.bgrewriteaof()
        eventually(lambda: client.info()["aof_rewrites"] and not client.info()["aof_rewrite_in_progress"])
        client.set("b", "second")
    log = folder / "appendonlydir"
    (log / LAST).write_bytes(LAST_WRITES)
    with (log / MANIFEST).open("a") as manifest:
        manifest.write(f"file {LAST} seq 3 type i\n")
    return log


@pytest.fixture
def folder(whole_log, tmp_path, monkeypatch):
    monkeypatch.setattr("neardup_app.server.supervisor._RESTART_INTERVAL_SECONDS", 0)
    shutil.copytree(whole_log, tmp_path / "data" / "appendonlydir")
    return tmp_path / "data"


@pytest.mark.parametrize("write", [SINGLE, TRANSACTION], ids=["command", "transaction"])
def test_a_write_that_is_cut_anywhere_is_a_torn_tail(tmp_path, write):
    for length in range(len(write)):
        for zeros in (0, 1, len(write) - length, 4096):
            (tmp_path / "log").write_bytes(LAST_WRITES + write[:length] + bytes(zeros))
            assert torn_tail.scan(tmp_path / "log") == (len(LAST_WRITES), False), (length, zeros)


def test_no_changed_byte_before_the_last_write_passes_for_a_torn_tail(tmp_path):
    for position in range(len(LAST_WRITES)):
        for byte in b"\09*x":
            content = bytearray(LAST_WRITES + SINGLE)
            content[position] = byte
            (tmp_path / "log").write_bytes(content)
            scan = torn_tail.scan(tmp_path / "log", {b"set", b"multi", b"exec"})
            assert scan.is_damaged or scan.whole_bytes == len(content), (position, byte)


TORN_TAILS = {
    "zeros": bytes(4096),
    "cut command": SINGLE[:-5],
    "cut after a line": SINGLE[:13],
    "cut transaction": TRANSACTION.removesuffix(command("EXEC")),
    "zeros after a cut": TRANSACTION[:30] + bytes(3 << 20),
    "zeros in place of a value's end": SINGLE[:-5] + bytes(5),
}


@pytest.mark.parametrize("kind", TORN_TAILS)
def test_a_torn_tail_is_set_aside(folder, kind):
    (folder / "appendonlydir" / LAST).write_bytes(LAST_WRITES + TORN_TAILS[kind])
    assert stored(folder) == "abcd"
    assert [copy.read_bytes() for copy in folder.glob("torn-*")] == [TORN_TAILS[kind]]
    assert log_of(folder)[LAST] == LAST_WRITES


def without_last_line(content):
    return b"".join(content.splitlines(keepends=True)[:-1])


DAMAGE = {
    # The file, what becomes of it, and what can be salvaged
    "zeros in the middle": (LAST, lambda content: content.replace(b"*1\r\n$5", bytes(6)), "abc"),
    "the same with a torn tail": (LAST, lambda content: content.replace(b"*1\r\n$5", bytes(6)) + bytes(9), "abc"),
    "a length beyond the end": (LAST, lambda content: content.replace(b"$5\r\nthird", b"$999\r\nthird"), "ab"),
    "an unknown command": (LAST, lambda content: content.replace(b"EXEC", b"EXEX"), "abc"),
    "an earlier file is cut": (EARLIER, lambda content: content[:-3], "a"),
    "an earlier file is missing": (EARLIER, None, "a"),
    "the last file is missing": (LAST, None, "ab"),
    "the manifest is missing": (MANIFEST, None, "abcd"),
    "the manifest is zeros": (MANIFEST, lambda content: bytes(len(content)), "abcd"),
    "the manifest lacks a line": (MANIFEST, without_last_line, "abcd"),
    "the base is changed": (BASE, lambda content: content.replace(b"first", b"First"), None),
    "the base is cut": (BASE, lambda content: content[:-12], None),
    "the base is empty": (BASE, lambda content: b"", None),
    "the base is missing": (BASE, None, None),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_damage_stops_the_start_and_what_precedes_it_is_salvaged(folder, tmp_path, kind):
    name, change, salvaged = DAMAGE[kind]
    path = folder / "appendonlydir" / name
    if change:
        path.write_bytes(change(path.read_bytes()))
    else:
        path.unlink()
    before = log_of(folder)

    with pytest.raises(Damage, match="neardup restore") as refusal:
        stored(folder)
    assert "check-aof" not in str(refusal.value)
    if salvaged:
        assert salvage(folder, tmp_path / "new"), "it says what it did"
        assert stored(tmp_path / "new") == salvaged
    else:
        with pytest.raises(StartError, match="Nothing can be salvaged"):
            salvage(folder, tmp_path / "new")
        assert not (tmp_path / "new" / "appendonlydir").exists()
    assert log_of(folder) == before


def test_salvage_on_the_command_line(folder, tmp_path, capsys):
    (folder / "appendonlydir" / LAST).unlink()
    assert main(["salvage", str(folder), "--data-dir", str(folder)]) == 1
    assert main(["salvage", str(folder), "--data-dir", str(tmp_path / "new")]) == 0
    assert f"{LAST} is missing" in capsys.readouterr().out


def test_a_start_is_judged_only_once_loading_has_ended(folder, monkeypatch):
    """The server is made to load slowly, and answers on its socket all the while."""
    usual_command = embedded._server_command
    slowly = ["--key-load-delay", "200"]
    monkeypatch.setattr(embedded, "_server_command", lambda *arguments: usual_command(*arguments) + slowly)
    (folder / "appendonlydir" / LAST).write_bytes(LAST_WRITES * 500)
    assert stored(folder) == "abcd"
    (folder / "appendonlydir" / LAST).write_bytes(LAST_WRITES * 500 + b"nonsense\r\n")
    with pytest.raises(Damage), embedded_server(folder):
        pytest.fail("the start counted as a success")
