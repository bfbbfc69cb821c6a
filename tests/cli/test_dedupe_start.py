"""`neardup dedupe` loads little before it starts, and explains a start that is slow."""

import subprocess
import sys

import numba
import pytest

from neardup_app.cli.commands.dedupe import deduping

RECORDS = '{"text": "one two three four five six"}\n' * 3


def compile_something():
    return numba.njit(lambda: 1)()


def test_json_lines_load_neither_the_compiler_nor_the_formats_of_documents(run, tmp_path):
    (tmp_path / "a.jsonl").write_text(RECORDS)
    run("dedupe", "a.jsonl", "-o", "warm.jsonl")
    code = "import sys, neardup_app.cli as cli; cli.main('dedupe a.jsonl -o b.jsonl'.split()); print(*sys.modules)"
    ended = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True, check=True)
    loaded = set(ended.stdout.split())
    assert "neardup.batch.engine" in loaded
    assert not loaded & {"asyncio", "numba.np.linalg", "scipy", "neardup.files.extract.formats"}


def test_the_library_loads_no_format_of_files_for_strings():
    code = "import sys, neardup; neardup.deduplicate; print(*sys.modules)"
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "neardup.batch.engine" in ended.stdout
    assert ".formats" not in ended.stdout


@pytest.mark.parametrize(("is_terminal", "compilations", "notices"), [(True, 2, 1), (True, 0, 0), (False, 1, 0)])
def test_a_terminal_is_told_once_of_compiling(run, tmp_path, monkeypatch, is_terminal, compilations, notices):
    (tmp_path / "a.jsonl").write_text(RECORDS)
    run("dedupe", "a.jsonl")
    find_duplicates = deduping.find_duplicates

    def compile_and_find(*arguments):
        for _ in range(compilations):
            compile_something()
        return find_duplicates(*arguments)

    monkeypatch.setattr(deduping, "find_duplicates", compile_and_find)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    assert run("dedupe", "a.jsonl").err.count("Compiling") == notices
