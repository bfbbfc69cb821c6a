"""What becomes of the work of a `dedupe` that is interrupted or fails. `test_dedupe_processes` kills real ones."""

import errno
import gzip
import os
import re
import tempfile
from pathlib import Path

import pytest

from neardup.batch import tasks
from neardup_app.cli.commands.dedupe import places, resuming, running, sizing
from tests.cli.shards import LOW_LIMITS, contents, write_shards

COMMAND = "dedupe", "in", "-o", "out", "--workers", "1"
WORK = Path("out/.neardup-work")


class Runs:
    """Runs the command, notes the stage of each task, and can fail in place of one."""

    def __init__(self, run, monkeypatch):
        self._run, self._run_task = run, tasks._run
        monkeypatch.setattr(tasks, "_run", self._note)

    def __call__(self, *flags, stop_at=None, error=KeyboardInterrupt, status=None):
        self.stages, self._stop_at, self._error = [], stop_at, error
        return self._run(*COMMAND, *flags, status=status or (130 if stop_at else 0)).err

    def _note(self, task, *rest):
        self.stages.append(task.stage)
        self.temporary = tempfile.gettempdir()
        if self._stop_at == (task.stage, self.stages.count(task.stage)):
            raise self._error
        return self._run_task(task, *rest)


@pytest.fixture
def runs(run, monkeypatch):
    for name, value in LOW_LIMITS.items():
        monkeypatch.setattr(name, value)
    write_shards(Path("in"))
    return Runs(run, monkeypatch)


def assert_as_unbroken(runs, *flags):
    found = contents(Path("out"))
    runs(*flags, "-o", "unbroken")
    assert found == contents(Path("unbroken"))


def test_only_an_output_that_is_missing_or_changed_is_written_again(runs):
    assert "The work so far is kept in out/.neardup-work" in runs(stop_at=("Writing", 4))
    Path("out/0.jsonl").unlink()
    Path("out/1.jsonl").write_text("{}")
    assert "Resuming an earlier run" in runs()
    assert runs.stages == ["Writing"] * 3
    assert_as_unbroken(runs)


def test_only_a_changed_input_is_read_again(runs):
    runs(stop_at=("Writing", 4))
    Path("in/0.jsonl").write_bytes(Path("in/2.jsonl").read_bytes())
    assert "Inputs that have changed are read again" in runs()
    assert runs.stages.count("Reading") == 1
    assert_as_unbroken(runs)


@pytest.mark.parametrize(
    ("flags", "reason"),
    [(("--threshold", "0.99"), "the settings"), (("--keep", "last"), "--keep"), (("--id-field", "id"), "--id-field")],
)
def test_other_flags_start_again(runs, flags, reason):
    runs(stop_at=("Writing", 3))
    assert f"since it differs in {reason}." in runs(*flags)
    assert runs.stages.count("Reading") == 4
    assert_as_unbroken(runs, *flags)


def test_another_python_starts_again(runs, monkeypatch):
    runs(stop_at=("Signing", 1))
    monkeypatch.setattr("platform.python_version", lambda: "4.0")
    assert "since it differs in the version of Python." in runs()


@pytest.mark.parametrize("pattern", ["reading-*[0-9a-f]", "*.done", "*.keys", "manifest.json", "*"])
def test_damaged_work_is_done_again(runs, pattern):
    runs(stop_at=("Linking", 1))
    for path in WORK.glob(pattern):
        path.write_bytes(path.read_bytes()[:40])
    runs()
    assert runs.stages.count("Reading") == 4
    assert_as_unbroken(runs)


def test_only_our_own_folder_is_removed_from_the_given_one(runs):
    Path("scratch").mkdir()
    Path("scratch/mine").write_text("mine")
    runs("--work", "scratch", stop_at=("Comparing", 1))
    assert Path(runs.temporary).parent == Path("scratch").absolute()
    assert not Path("out").exists()
    runs("--work", "scratch")
    assert "Reading" not in runs.stages
    assert contents(Path("scratch")) == {"mine": b"mine"}


def test_work_at_a_url_is_resumed_and_removed(runs, monkeypatch, tmp_path):
    pytest.importorskip("fsspec")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    url = (tmp_path / "scratch").as_uri()
    runs("--work", url, stop_at=("Comparing", 1))
    assert "Resuming" in runs("--work", url)
    assert "Reading" not in runs.stages
    assert contents(Path("scratch")) == {}
    assert_as_unbroken(runs)


def test_a_link_in_place_of_the_work_folder_is_refused(runs):
    WORK.parent.mkdir()
    WORK.symlink_to(Path("in").absolute())
    assert "is a link" in runs(status=1)
    assert len(contents(Path("in"))) == 4


def test_a_second_run_on_the_same_work_is_refused(runs, monkeypatch):
    monkeypatch.setattr(places, "_SECONDS_FOR_LOCK", 0)
    with places.LocalPlace(WORK, given_as="out").held():
        assert "Another run is using out/.neardup-work." in runs(status=1)


@pytest.mark.parametrize("is_long", [False, True])
def test_a_full_disk_is_explained_and_long_work_is_kept(runs, monkeypatch, is_long):
    monkeypatch.setattr(resuming, "SECONDS_WORTH_KEEPING", 0 if is_long else 1e9)
    said = runs(stop_at=("Signing", 1), error=OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)), status=1)
    assert re.search(r"No space left.* out/\.neardup-work.* --work", said)
    assert ("is kept" in said) == Path("out").exists() == is_long


def test_too_little_memory_is_refused_before_any_work(runs):
    least = re.search(r"bound of 20 MiB is too small\. Allow (\d+M) or more", runs("--memory", "20M", status=1))[1]
    assert runs.stages == []
    assert not Path("out").exists()
    assert "Using 1 of the 8 workers" in runs("--memory", least, "--workers", "8")


def test_what_counts_as_small(run, monkeypatch):
    class Judged(Exception):
        pass

    def judge(*given, is_small=sizing.is_small):
        raise Judged(is_small(*given))

    def is_small(name, content, *flags):
        Path(name).write_bytes(content)
        with pytest.raises(Judged) as judged:
            run("dedupe", name, *flags)
        return judged.value.args[0]

    monkeypatch.setattr(running.sizing, "is_small", judge)
    lines = b'{"text": "one two three four five"}\n' * 50_000
    assert is_small("a.jsonl", lines)
    assert is_small("a.jsonl.gz", gzip.compress(lines))
    assert not is_small("a.jsonl.gz", gzip.compress(lines * 6, 1))
    assert not is_small("a.jsonl", lines, "--preset", "noisy")
    assert not is_small("a.pdf", b"%PDF-1.4\n" + bytes(2 << 20))
