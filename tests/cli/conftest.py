import gc
import io
import json
import sys
from typing import NamedTuple

import pytest

from neardup_app.cli import main


class Ended(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return [json.loads(line) for line in self.out.splitlines()]


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """The command line in this process and in an empty folder."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("NEARDUP_API_KEY", raising=False)
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")

    def run(*arguments, stdin=b"", status=0):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(stdin))))
        try:
            code = main(list(map(str, arguments)))
        except SystemExit as stop:
            code = stop.code
        gc.unfreeze()
        ended = Ended(code, *capsys.readouterr())
        assert ended.status == status, ended
        return ended

    return run
