"""The log's directory, its pacing and its runs, held against plain sets and lists."""

import random

import numpy as np
import pytest

from neardup.lsh.candidates import BUCKET_SIZE
from neardup_app.store.index import log_pacing, runs
from neardup_app.store.index.entries import CROWDED
from neardup_app.store.index.log import PARTITIONS, Directory, Segment
from neardup_app.store.index.pages import Entries
from neardup_app.store.state import ShardState


@pytest.mark.parametrize("seed", range(3))
def test_a_directory_agrees_with_sets_of_partitions(seed):
    rng = random.Random(seed)
    log, unmerged = Directory(), {}
    for step in range(100):
        earlier, merged = log, []
        if rng.random() < 0.5:
            log = log.with_segment(Segment(rng.randbytes(8), 10 * step, 10, 300))
            unmerged[10 * step] = set(range(PARTITIONS))
        else:
            merged = log.next_partitions(rng.choice([1, 7, 100, PARTITIONS]))
            log = log.after_merging(len(merged))
            unmerged = {first: left - set(merged) for first, left in unmerged.items() if left - set(merged)}

        assert Directory.decode(log.encode()) == log
        held = {each.first_number: {p for p in range(PARTITIONS) if log.holds(each, p)} for each in log.segments}
        assert held == unmerged
        oldest = [min((first for first in held if p in held[first]), default=CROWDED) for p in range(PARTITIONS)]
        assert log.first_numbers().tolist() == oldest
        if earlier.segments and log.segments:
            assert log.continues(earlier)
            assert not earlier.continues(log)
            assert log.merged_since(earlier) == merged
        else:
            assert len(log.merged_since(earlier)) == PARTITIONS


def test_a_directory_that_went_another_way_does_not_continue():
    common = Directory().with_segment(Segment(b"common..", 0, 10, 300))
    lost, other = (common.with_segment(Segment(name, 10, 10, 300)) for name in (b"lost....", b"other..."))
    assert not other.continues(lost)


@pytest.mark.parametrize("index_entries", [400_000, 40_000_000, 4_000_000_000])
@pytest.mark.parametrize("commit_entries", [log_pacing.MIN_LOGGED_ENTRIES, 80_000])
def test_the_log_and_each_step_stay_bounded_in_an_index_of_any_size(index_entries, commit_entries):
    state = ShardState(b"", entries=index_entries, pages=index_entries // 44)
    log, step = Directory(), log_pacing.partitions_in_a_step(state)
    for commit in range(300):
        log = log.with_segment(Segment(commit.to_bytes(8), commit, 1, commit_entries))
        due = log_pacing.steps_due(state._replace(log=log.encode()))
        assert due <= 2, "merging must come in no burst"
        for _ in range(due):
            taken = sum(each.entries * min(step, each.partitions_left) for each in log.segments) // PARTITIONS
            assert min(taken, state.pages * step // PARTITIONS) < 80_000, "the pages that one step rewrites"
            log = log.after_merging(step)
        assert len(log.segments) <= PARTITIONS + step
        assert log.estimated_entries <= min(index_entries, 0.55 * log_pacing.MAX_ROUND_ENTRIES)


@pytest.mark.parametrize("seed", range(5))
def test_runs_agree_with_lists(seed):
    rng = random.Random(seed)
    keys = [rng.getrandbits(40) for _ in range(60)] + [0, 255, 256, 2**40 - 1]
    entries = [(rng.choice(keys[10:]), number) for number in range(1500)]
    halves = rng.sample(entries, 900), rng.sample(entries, rng.choice([0, 900]))
    first_numbers = np.array([rng.choice([0, 700, CROWDED]) for _ in range(PARTITIONS)])
    removed = sorted(rng.sample(range(1500), [0, 10, 400][seed % 3]))

    def run_of(some):
        run = runs.run_of_entries(
            Entries(np.array([key for key, _ in some], np.uint64), np.array([n for _, n in some], np.int64))
        )
        return runs.run_of_slices([[each] for each in run.row_bytes()])

    def find(run, cap):
        return runs.find_in_run(run, first_numbers, np.array(removed, np.int64), np.array(keys, np.uint64), cap)

    def members(buckets):
        return [buckets.members(row).tolist() for row in range(len(keys))]

    both = {*halves[0], *halves[1]}
    counted = sorted((key, n) for key, n in both if n >= first_numbers[key % PARTITIONS] and n not in removed)
    expected = [[number for key, number in counted if key == wanted] for wanted in keys]

    united = runs.unite(*(find(run_of(half), 1000) for half in halves))
    merged = find(runs.merge_runs(run_of(halves[0]), run_of(both - set(halves[0])), first_numbers), 5)
    assert members(united) == expected
    assert members(merged) == [each[-5:] for each in expected]
    assert united.spans[:, BUCKET_SIZE].tolist() == merged.spans[:, BUCKET_SIZE].tolist() == list(map(len, expected))
