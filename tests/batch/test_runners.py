"""The runners of one machine, and what they know of it."""

import gc
import multiprocessing
import os
import signal
import threading
from functools import partial

import pytest

from neardup.batch.runners import machine
from neardup.batch.runners.budget import LEAST_TASK_BYTES, MIB, Budget
from neardup.batch.runners.local import local_runner
from neardup.batch.runners.threads import thread_runner
from neardup.batch.tasks import report_share
from neardup.errors import InputError
from neardup_app.cli import progress


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/a/b",
            {"a/cpu.max": "50000 100000", "a/b/cpu.max": "max 100000", "a/b/memory.max": "max", "memory.max": "4096"},
        ),
        (
            "2:cpu,cpuacct:/a\n1:memory:/a",
            {
                "cpu,cpuacct/cpu.cfs_quota_us": "-1",
                "cpu,cpuacct/cpu.cfs_period_us": "100000",
                "cpu,cpuacct/a/cpu.cfs_quota_us": "100000",
                "cpu,cpuacct/a/cpu.cfs_period_us": "100000",
                "memory/memory.limit_in_bytes": "4096",
            },
        ),
    ],
)
def test_the_limits_of_a_container_count(tmp_path, monkeypatch, membership, files):
    for name, content in {"own": membership, **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content + "\n")
    monkeypatch.setattr(machine, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    assert (machine.usable_cores(), machine.usable_memory()) == (1, 4096)


@pytest.mark.parametrize("bound", range(300, 6000, 190))
def test_a_budget_takes_as_many_workers_as_fit(bound):
    budget = Budget(bound * MIB, 210 * MIB, 200 * MIB, LEAST_TASK_BYTES)
    workers = budget.workers_that_fit(16)
    processes = budget.driver + (workers * budget.worker if workers > 1 else 0)
    assert budget.task_memory(workers) >= LEAST_TASK_BYTES
    assert processes + workers * budget.task_memory(workers) <= budget.bound
    assert workers == 16 or budget.least_bound(workers + 1) > budget.bound


def test_a_lone_task_has_the_workers_memory_and_a_task_that_kills_workers_is_given_up():
    def ignore(index, share):
        pass

    others = multiprocessing.active_children()
    with local_runner(2, 1 << 40, is_small=False) as runner:
        assert runner.lone_task_memory > 2 * runner.task_memory
        with pytest.raises(InputError, match="ended with signal 9"):
            list(runner.run([partial(signal.raise_signal, signal.SIGKILL)], ignore))
        assert list(runner.run_alone([os.getpid], ignore)) == [(0, os.getpid())]
        assert not [child for child in multiprocessing.active_children() if child not in others]
    gc.unfreeze()


def test_threads_give_results_and_shares_to_the_calling_thread():
    def square(number):
        report_share(0.5)
        return number * number

    heard = set()
    with thread_runner(3, 1 << 30) as runner:
        ended = runner.run([partial(square, n) for n in range(9)], lambda n, _: heard.add((n, threading.get_ident())))
        assert dict(ended) == {n: n * n for n in range(9)}
    assert heard == {(n, threading.get_ident()) for n in range(9)}


def test_an_error_in_one_thread_ends_the_others():
    def endless():
        while True:
            report_share(0)

    def failing():
        raise InputError("wrong", "It is wrong.")

    with thread_runner(2, 1 << 30) as runner, pytest.raises(InputError, match="It is wrong"):
        list(runner.run([endless, failing, endless], lambda index, share: None))


def test_a_log_gets_a_line_with_an_estimate_now_and_then(monkeypatch, capsys):
    now = 0
    monkeypatch.setattr(progress.time, "monotonic", lambda: now)
    with progress.stage_progress() as show:
        for now, stage, share in [(0, "Reading", 0), (9, "Reading", 1), (10, "Signing", 0), (40, "Signing", 0.25)]:  # noqa: B007
            show(stage, share)
        show("Signing", 0.26)
    assert capsys.readouterr().err == "neardup: Signing: 25%, about 90 s left\n"
