"""`dedupe --ray`, on one real cluster whose nodes come and go from test to test, and on one that it starts itself."""

import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import s3fs

from neardup.batch.runners.ray_worker import UnfitNodeError
from neardup.batch.work.folders import DiskFolder
from neardup_app.cli.commands.dedupe.on_ray import _SharedFiles
from tests.cli.object_store import object_store
from tests.cli.ray_nodes import ray_nodes
from tests.cli.shards import LOW_LIMITS, contents, write_shards
from tests.servers import clean_environment, eventually, free_port

# The command with low limits. If GATE names a folder, each task of the stage GATED signs in there with its node's
# raylet and its own process, and waits for the file `open`.
DRIVER = f"""
import functools, importlib, os, pathlib, sys, time
import numpy
from neardup.batch import tasks
from neardup_app.cli import main

for name, value in {LOW_LIMITS!r}.items():
    module, _, attribute = name.rpartition(".")
    setattr(importlib.import_module(module), attribute, value)

WAIT = '''
import os, pathlib, time
pathlib.Path(gate, f"{{os.getppid()}}-{{os.getpid()}}").touch()
try:
    while not pathlib.Path(gate, "open").exists():
        time.sleep(0.02)
except KeyboardInterrupt:
    pathlib.Path(gate, "cancelled").touch()
    raise
'''

class Gated:
    def __init__(self, call):
        self.call, self.args = call, call.args

    def __reduce__(self):
        names = dict(WAIT=WAIT, gate=os.environ["GATE"], call=self.call)
        return eval, ("exec(WAIT) or call", names)

def partial(function, *given):
    call = functools.partial(function, *given)
    return Gated(call) if function is tasks._run and given[0].stage == os.environ.get("GATED") else call

tasks.partial = partial
sys.exit(main())
"""


@pytest.fixture(scope="module")
def cluster():
    with ray_nodes() as nodes:
        yield nodes


@pytest.fixture
def start(run, tmp_path):
    """Return a function that starts `dedupe` beside the shards `in`, and beside what a local run makes of them."""
    write_shards(tmp_path / "in")
    run("dedupe", "in", "-o", "expected", "--report", "expected.csv")
    (tmp_path / "gate").mkdir()
    started = []

    def start(*arguments, stdin=subprocess.DEVNULL, **variables):
        environment = clean_environment(RAY_AUTH_MODE="disabled", GATE=str(tmp_path / "gate"), **variables)
        command = [sys.executable, "-P", "-c", DRIVER, "dedupe", *arguments]
        pipes = {"stdin": stdin, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(command, env=environment, **pipes))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()


def ended(process, status=0):
    out, err = process.communicate(timeout=180)
    assert process.returncode == status, err
    return out + err


def nodes_at_the_gate():
    return {int(path.name.split("-")[0]) for path in Path("gate").glob("*-*")}


def with_a_node(cluster):
    if not cluster.raylets:
        cluster.add()
    return cluster.address


def test_a_cluster_that_grows_from_nothing_and_loses_a_node_gives_the_same_bytes(cluster, start):
    for raylet in list(cluster.raylets):
        cluster.kill(raylet)
    process = start("in", "-o", "out", "--report", "out.csv", "--ray", cluster.address, GATED="Comparing")
    assert any("no CPUs yet" in line for line in process.stderr)
    both = {cluster.add(), cluster.add()}
    eventually(lambda: nodes_at_the_gate() == both, 120)
    cluster.kill(min(both))
    Path("gate/open").touch()

    for line in ended(process).splitlines():
        assert line.startswith(("600 documents", "neardup: "))  # Nothing is Ray's.
    assert contents(Path("out")) == contents(Path("expected"))
    assert Path("out.csv").read_bytes() == Path("expected.csv").read_bytes()


def test_ctrl_c_cancels_the_tasks(cluster, start):
    process = start("in", "-o", "out", "--ray", with_a_node(cluster), GATED="Reading")
    eventually(nodes_at_the_gate, 120)
    process.send_signal(signal.SIGINT)

    assert all(line.startswith("neardup: ") for line in ended(process, 130).splitlines())
    assert Path("gate/cancelled").exists()
    assert not Path("out").exists()


def test_workers_get_the_settings_for_an_object_store(cluster, start):
    with object_store() as store:
        bucket = store.new_bucket()
        files = s3fs.S3FileSystem(endpoint_url=store.address, key="a", secret="a", skip_instance_cache=True)
        with pytest.MonkeyPatch.context() as patch:
            for name, value in store.environment.items():
                patch.setenv(name, value)
            files.pipe({f"{bucket}/in/{name}": content for name, content in contents(Path("in")).items()})
            url = f"s3://{bucket}"
            ended(start(f"{url}/in", "-o", f"{url}/out", "--work", f"{url}/work", "--ray", with_a_node(cluster)))

            written = {path.rpartition("/")[2]: files.cat(path) for path in files.find(f"{bucket}/out")}
            assert written == contents(Path("expected"))
            assert not files.find(f"{bucket}/work")


def test_a_node_with_another_version_is_named(cluster, start, tmp_path):
    other = tmp_path / "site" / "neardup-0.0.1.dist-info"
    other.mkdir(parents=True)
    (other / "METADATA").write_text("Name: neardup\nVersion: 0.0.1\n")
    raylet = cluster.add(PYTHONPATH=str(other.parent))
    try:
        message = ended(start("in", "-o", "out", "--ray", cluster.address), 1)
    finally:
        cluster.kill(raylet)
    assert "The Ray node" in message
    assert "(127.0.0.1, id " in message
    assert "has neardup 0.0.1. Install neardup" in message


def test_local_gives_an_error_as_the_pool_does_and_leaves_nothing(run, start, tmp_path):
    Path("in/4.jsonl").write_text(json.dumps({"body": "a"}) + "\n")
    Path("numba.py").write_text("raise SystemError")  # The current folder must not be on the workers' path.
    (tmp_path / "temporary").mkdir()
    arguments = ["in/0.jsonl", "in/4.jsonl", "--text-field", "text", "-o", "out", "--workers", "1"]
    before = set(os.listdir())  # noqa: PTH208

    message = ended(start(*arguments, "--ray", "local", TMPDIR=str(tmp_path / "temporary")), 1)

    assert message.endswith(run("dedupe", *arguments, status=1).err)
    assert set(os.listdir()) == before  # noqa: PTH208
    assert not contents(tmp_path / "temporary")


@pytest.mark.parametrize("unseen", ["current folder", "work folder", "output's folder"])
def test_a_worker_must_find_the_tokens(tmp_path, monkeypatch, unseen):
    monkeypatch.chdir(tmp_path)
    Path(".neardup-token").write_bytes(b"of an earlier run" if unseen == "work folder" else b"new")
    current = str(tmp_path / "absent") if unseen == "current folder" else None
    shared = _SharedFiles(current, DiskFolder(tmp_path), b"new", (), tmp_path / "absent", is_this_machine=False)
    with pytest.raises(UnfitNodeError, match=f"does not see the {unseen}.*s3://"):
        shared.prepare_worker()


@pytest.mark.parametrize(
    ("flags", "status", "message"),
    [
        (["--ray", "127.0.0.1:{port}"], 1, "No Ray cluster answers at 127.0.0.1:"),
        (["--ray", "ray://127.0.0.1:{port}"], 1, "with no ray://"),
        (["--ray", "127.0.0.1"], 1, "HOST:PORT"),
        (["--ray", "local", "--memory", "300M"], 1, "too small for Ray. Allow"),
        (["--ray", "local", "-o", "pipe"], 2, "cannot write to pipe"),
    ],
)
def test_what_cannot_work_is_refused_before_ray_starts(run, flags, status, message):
    Path("a.jsonl").write_text('{"text": "a"}\n')
    os.mkfifo("pipe")
    flags = [flag.format(port=free_port()) for flag in flags]
    assert message in run("dedupe", "a.jsonl", *flags, status=status).err


def test_a_missing_ray_names_the_extra(run, monkeypatch):
    Path("a.jsonl").write_text('{"text": "a"}\n')
    monkeypatch.setitem(sys.modules, "ray", None)
    assert "neardup[ray]" in run("dedupe", "a.jsonl", "--ray", "local", status=1).err
