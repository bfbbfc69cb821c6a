"""Compile every kernel, or load it from the cache, so that no request has to wait for that."""

import numpy as np

from neardup.clusters.forest import flatten
from neardup.compare import compare_texts
from neardup.files.extract import plain_text
from neardup.kernels.arrays import Ragged
from neardup.lsh.anchors import anchor_keys, choose_anchors
from neardup.lsh.banding import sign
from neardup.lsh.candidates import Buckets, choose_anchor_hits, choose_candidates, distinct_numbers, pairs_among
from neardup.lsh.planner import Plan
from neardup.measures.text import TextMeasure
from neardup.measures.tokens import TokenMeasure
from neardup.passages import fingerprints, locate, rank_sources
from neardup.sketches.bloom import BloomFilter
from neardup.sketches.count_min import CountMin
from neardup.text.boilerplate import Boilerplate, find_boilerplate
from neardup.text.sizes import TextSize
from neardup.text.words import split_words
from neardup_app.optional_kernels import (
    EDITED_TEXT,
    TEXT,
    cluster,
    warm_up_cleaning,
    warm_up_explaining,
    warm_up_settings,
)
from neardup_app.service.json_size import measure_json
from neardup_app.store.index import pages, runs
from neardup_app.store.index.log import PARTITIONS
from neardup_app.store.index.lookup import empty_buckets
from neardup_app.store.record_table import RecordTable
from neardup_app.store.records import RecordLayout, pack_keys, unpack_keys


def warm_up() -> None:
    """Cover every kernel, also those of `dedupe` and the library."""
    from neardup_app.service.process.batch_warm_up import warm_up_batches  # late, since a service does without it

    warm_up_defaults()
    warm_up_settings()
    warm_up_cleaning()
    warm_up_explaining()
    warm_up_batches()


def warm_up_defaults() -> None:
    """Cover all that a request can need without the settings in `optional_kernels`."""
    _sign_and_cluster()
    _use_the_index()
    _use_the_sketches()
    _find_passages()
    TextSize.of(TEXT.encode())
    measure_json(b"{}")
    plain_text(TEXT.encode())  # imports the formats of documents


def _sign_and_cluster() -> None:
    plan = Plan(bands=4, rows=4)
    sign([b'["a"]'], TokenMeasure(hashes=plan.hashes), plan)
    sequence = TextMeasure(unit="word", size=3, hashes=plan.hashes).sequence(TEXT.encode())
    boilerplate = Boilerplate(find_boilerplate([sequence], 1, 1))
    measure = TextMeasure(unit="word", size=3, hashes=plan.hashes, boilerplate=boilerplate)
    cluster(measure, sign([TEXT.encode(), EDITED_TEXT.encode()], measure, plan))
    flatten(np.zeros(1, np.int64))
    anchor_keys(choose_anchors(measure.features([TEXT.encode()])), None)


def _use_the_index() -> None:
    keys = np.arange(5, dtype=np.uint64)
    zeros = np.zeros(len(keys), np.int64)
    entries = pages.Entries(keys, zeros)
    touched = pages.touched_pages(keys, pages.MIN_PAGES, pages.MIN_PAGES)
    empty_pages = pages.join_pages([None] * len(touched))
    pages.rewrite(empty_pages, touched, pages.MIN_PAGES, entries, entries)
    choose_candidates(Buckets(*pages.find(*empty_pages, zeros, keys)), np.ones(1, np.int64))
    choose_anchor_hits(empty_buckets(1), Ragged(zeros, zeros), zeros[:1], zeros, zeros, zeros)
    run, first_numbers = runs.run_of_entries(entries), np.zeros(PARTITIONS, np.int64)
    logged = runs.find_in_run(runs.merge_runs(run, run, first_numbers), first_numbers, zeros, keys, 1)
    runs.unite(logged, logged)
    pairs_among(zeros, zeros, zeros)
    distinct_numbers(zeros)
    RecordTable(RecordLayout(2, 8, True, False), zeros[:1], [None]).without_copies(zeros)
    unpack_keys(pack_keys(keys).tobytes())


def _use_the_sketches() -> None:
    hashes = np.arange(5, dtype=np.uint64)
    bloom = BloomFilter(16, 0.1)
    bloom.add(hashes)
    bloom.contains(hashes)
    counts = CountMin(0.1, 0.1)
    counts.add(hashes)
    counts.estimate(hashes)


def _find_passages() -> None:
    compare_texts(TEXT, EDITED_TEXT)
    fingerprints([TEXT.encode()])
    one_hit = np.zeros(1, np.int64)
    rank_sources(locate(split_words(TEXT)), one_hit, one_hit, 1)
