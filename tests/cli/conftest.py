import gc
import io
import json
import math
import sys
from typing import NamedTuple

import pytest

from neardup_app.cli import main


class Ended(NamedTuple):
    """How a command ended: its exit status, standard output and standard error."""

    status: int
    out: str
    err: str

    @property
    def json(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Return a function that runs a command in this process and in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("NEARDUP_API_KEY", raising=False)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    # A slow machine must not change what a command prints or leaves behind.
    monkeypatch.setattr("neardup_app.cli.progress.SECONDS_BETWEEN_LINES", math.inf)
    monkeypatch.setattr("neardup_app.cli.commands.dedupe.resuming.SECONDS_WORTH_KEEPING", math.inf)

    def run(*arguments, stdin=b"", status=0):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(stdin))))
        try:
            code = main(list(map(str, arguments)))
        except SystemExit as stop:
            code = stop.code
        gc.unfreeze()  # `dedupe` freezes all objects, as it expects its process to end.
        ended = Ended(code, *capsys.readouterr())
        assert ended.status == status, ended
        return ended

    return run
