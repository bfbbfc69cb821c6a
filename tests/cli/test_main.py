"""What all commands share: help, exit statuses and signals."""

import os
import signal
import socket
import subprocess
import sys

import pytest

from neardup_app.cli.commands import SUMMARIES
from tests.servers import NEARDUP, clean_environment

HELP = """
import contextlib, sys
from neardup_app.cli import main
for command in sys.argv[1:]:
    with contextlib.suppress(SystemExit):
        main([*command.split(), "--help"])
print(*sys.modules, file=sys.stderr)
"""


def loaded_by_help(*commands):
    """Return the modules that a new process has loaded after it has printed the help of these commands."""
    ended = subprocess.run([sys.executable, "-c", HELP, *commands], capture_output=True, text=True, check=True)
    assert ended.stdout.count("usage: neardup") == len(commands)
    return set(ended.stderr.split())


def test_help_loads_nothing_heavy():
    heavy = {"numba", "numpy", "fastapi", "redis", "httpx", "rich"}
    assert not loaded_by_help("", "add", "dedupe", "query") & {*heavy, "pydantic", "neardup.files.records"}
    assert not loaded_by_help(*SUMMARIES) & heavy


@pytest.mark.parametrize(
    ("command", "actions"),
    [
        ("collections", "list show create rebuild delete"),
        ("documents", "list show update delete"),
        ("jobs", "list show start result cancel"),
        ("decisions", "list add delete"),
    ],
)
def test_each_action_has_help(run, command, actions):
    for action in actions.split():
        assert "--json" in run(command, action, "--help").out


def test_no_command_gives_help_and_a_wrong_one_gives_the_choices(run):
    assert run().out == run("--help").out
    assert run("--version").out.startswith("neardup 1.")
    assert "dedupe" in run("dedup", status=2).err


def test_no_service(run):
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{deaf.getsockname()[1]}"
        (line,) = run("collections", "--url", url, "list", status=4).err.splitlines()
    assert url in line
    assert "neardup serve" in line


def test_a_closed_pipe_ends_quietly(service):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "wb") as closed:
        command = [*NEARDUP, "plan", "--url", service.url]
        ended = subprocess.run(command, stdout=closed, stderr=subprocess.PIPE, env=clean_environment(), check=False)
    assert (ended.returncode, ended.stderr) == (141, b"")


def test_ctrl_c_ends_quietly_and_leaves_no_part_of_a_file(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as mute:
        mute.settimeout(60)
        command = [*NEARDUP, "export", "-o", tmp_path / "out", "--url", f"http://127.0.0.1:{mute.getsockname()[1]}"]
        options = {"stderr": subprocess.PIPE, "preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
        with subprocess.Popen(command, env=clean_environment(), **options) as process, mute.accept()[0] as connection:
            connection.recv(1)
            assert len(list(tmp_path.iterdir())) == 1
            process.send_signal(signal.SIGINT)
            assert (process.stderr.read(), process.wait()) == (b"", 130)
    assert not list(tmp_path.iterdir())
