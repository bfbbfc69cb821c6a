"""Run `dedupe` as a real process with workers, and kill it or them."""

import contextlib
import gzip
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.cli.shards import LOW_LIMITS, contents, write_shards

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="Only forked workers inherit the wrapper's patches.")

# The first process that is about to finish a file whose name matches halts, and says so. `spawn` starts a thread.
WRAPPER = f"""
import importlib, os, pathlib, re, signal, sys, threading, time
signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell has its background jobs ignore it.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
from neardup_app.cli import main

for name, value in {LOW_LIMITS}.items():
    module, _, constant = name.rpartition(".")
    setattr(importlib.import_module(module), constant, value)

def replace(draft, target, replace=pathlib.Path.replace):
    if re.fullmatch(sys.argv[1], target.name) and not any(pathlib.Path().glob("halted-*")):
        pathlib.Path(f"halted-{{os.getpid()}}").touch()
        time.sleep(600)
    return replace(draft, target)

pathlib.Path.replace = replace
if sys.argv[1] == "spawn":
    threading.Thread(target=time.sleep, args=(600,), daemon=True).start()
sys.exit(main(["dedupe", "in", "-o", "out", *sys.argv[2:]]))
"""


@pytest.fixture
def unbroken(run):
    write_shards(Path("in"))
    run("dedupe", "in", "-o", "unbroken")
    return contents(Path("unbroken"))


@contextlib.contextmanager
def started(halts_at, *flags):
    for path in Path().glob("halted-*"):
        path.unlink()
    command = [sys.executable, "-c", WRAPPER, halts_at, "--workers", "2", *flags]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGKILL)


def halted(process):
    """Wait for a process to halt, and return its id."""
    deadline = time.monotonic() + 300
    while not (found := next(Path().glob("halted-*"), None)):
        assert process.poll() is None, process.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return int(found.name.partition("-")[2])


def last_words(process):
    """Standard error ends only when the workers, which share it, have gone too."""
    said = process.communicate(timeout=300)[1]
    assert "Traceback" not in said
    return said


def test_a_run_that_is_killed_again_and_again_ends_with_the_same_bytes(unbroken):
    for halts_at, flags in [
        (r"signing-.*\.keys", ()),
        (r"comparing-.*\.done", ("--workers", "1", "--memory", "2G")),
        (r"3\.jsonl", ("--workers", "3")),
    ]:
        with started(halts_at, *flags) as process:
            halted(process)
            process.kill()
            assert ("Resuming" in last_words(process)) == bool(flags)
        assert all(unbroken[path.name] == path.read_bytes() for path in Path("out").glob("?.jsonl"))
    assert list(Path("out").glob(".3.jsonl.*.part"))
    markers = {path: path.stat().st_ino for path in Path("out/.neardup-work").glob("*.done")}

    # No task but a writing one runs again, although this process hashes strings differently.
    with started(r"(?!writing).*\.done", "--workers", "3") as process:
        assert f"which finished {len(markers)} tasks" in last_words(process)
    assert process.returncode == 0
    assert contents(Path("out")) == unbroken


@pytest.mark.parametrize(("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)])
def test_a_signal_ends_the_run_cleanly(unbroken, send, number):
    with started(r"3\.jsonl") as process:
        halted(process)
        send(process.pid, number)
        assert "The work so far is kept" in last_words(process)
    assert process.returncode == 128 + number
    assert not list(Path("out").glob(".*.part"))


def test_the_task_of_a_killed_worker_runs_again(unbroken):
    with started(r"3\.jsonl") as process:
        os.kill(halted(process), signal.SIGKILL)
        last_words(process)
    assert process.returncode == 0
    assert contents(Path("out")) == unbroken


def test_spawned_workers_give_the_same_bytes(unbroken):
    with started("spawn") as process:
        last_words(process)
    assert process.returncode == 0
    assert contents(Path("out")) == unbroken


def test_an_error_in_one_task_ends_the_others(unbroken):
    Path("in/4.jsonl.gz").write_bytes(gzip.compress(Path("in/0.jsonl").read_bytes() * 40, 0)[:-5000])
    with started(r"reading-[0-9a-f]*\.done") as process:
        assert "in/4.jsonl.gz: " in last_words(process)
    assert process.returncode == 1
    assert not Path("out").exists()
