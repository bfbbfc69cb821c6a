"""Compile every kernel, or load it from the cache, so that no request has to wait for that."""

from typing import get_args

import numpy as np

from neardup.clusters.clustering import Clustering
from neardup.clusters.documents import DocumentsInMemory
from neardup.clusters.forest import flatten
from neardup.compare import compare_texts
from neardup.explain.differences import differences
from neardup.lsh.banding import Signed, sign
from neardup.lsh.candidates import Buckets, choose_candidates, pairs_among
from neardup.lsh.planner import Plan
from neardup.measures.protocol import Measure
from neardup.measures.text import TextMeasure
from neardup.measures.tokens import TokenMeasure
from neardup.passages import fingerprints, locate, rank_sources
from neardup.rules.facts import rows_conflict
from neardup.settings.building import measure_for, rules_for
from neardup.settings.models import SettingsRequest
from neardup.settings.names import Ignored
from neardup.settings.resolve import resolve
from neardup.sketches.bloom import BloomFilter
from neardup.sketches.count_min import CountMin
from neardup.text.boilerplate import Boilerplate, find_boilerplate
from neardup.text.sizes import TextSize
from neardup.text.words import split_words
from neardup_app.service.json_size import measure_json
from neardup_app.store.index import pages
from neardup_app.store.records import pack_keys, unpack_keys

_TEXT = " ".join(f"word{number}" for number in range(200))
_EDITED_TEXT = _TEXT.replace("word10 ", "").replace("word150", "edited")


def warm_up() -> None:
    _sign_and_cluster()
    _use_the_index()
    _use_the_sketches()
    _find_passages()
    _use_the_options()
    _use_fields_and_rules()
    TextSize.of(_TEXT.encode())
    measure_json(b"{}")


def _sign_and_cluster() -> None:
    plan = Plan(bands=4, rows=4)
    sign([b'["a"]'], TokenMeasure(hashes=plan.hashes), plan)
    sequence = TextMeasure(unit="word", size=3, hashes=plan.hashes).sequence(_TEXT.encode())
    boilerplate = Boilerplate(find_boilerplate([sequence], 1, 1))
    measure = TextMeasure(unit="word", size=3, hashes=plan.hashes, boilerplate=boilerplate)
    _cluster(measure, sign([_TEXT.encode(), _EDITED_TEXT.encode()], measure, plan))
    flatten(np.zeros(1, np.int64))


def _use_the_index() -> None:
    keys = np.arange(5, dtype=np.uint64)
    zeros = np.zeros(len(keys), np.int64)
    entries = pages.Entries(keys, zeros)
    touched = pages.touched_pages(keys, pages.MIN_PAGES, pages.MIN_PAGES)
    empty_pages = pages.join_pages([None] * len(touched))
    pages.rewrite(empty_pages, touched, pages.MIN_PAGES, entries, entries)
    choose_candidates(Buckets(*pages.find(*empty_pages, zeros, keys)), np.ones(1, np.int64))
    pairs_among(zeros, zeros, zeros)
    unpack_keys(pack_keys(keys).tobytes())


def _use_the_sketches() -> None:
    hashes = np.arange(5, dtype=np.uint64)
    bloom = BloomFilter(16, 0.1)
    bloom.add(hashes)
    bloom.contains(hashes)
    counts = CountMin(0.1, 0.1)
    counts.add(hashes)
    counts.estimate(hashes)


def _use_the_options() -> None:
    text = f"<p>Café: 1 - 2</p> {_TEXT}"
    compare_texts(text, _EDITED_TEXT, ignore=get_args(Ignored), unit="char", symbols=True, same_numbers=True)
    differences(text, _EDITED_TEXT)


def _use_fields_and_rules() -> None:
    settings = resolve(SettingsRequest(preset="citations", scope="tenant"))
    measure = measure_for(settings)
    rules = rules_for(settings, measure)
    metadata = {"title": _TEXT, "year": "2026", "tenant": "a"}
    contents = [measure.parse({"metadata": metadata}), measure.parse({"metadata": {"title": _EDITED_TEXT}})]
    facts = rules.facts([rules.labels(metadata)] * 2, contents)
    _cluster(measure, sign(contents, measure, settings.plan, facts))
    rows_conflict(*facts.row_bytes())


def _cluster(measure: Measure, signed: Signed) -> None:
    for method in ("pivot", "components"):
        list(Clustering(measure, DocumentsInMemory(measure, signed), np.arange(2), 0.5, method, central=True).steps())


def _find_passages() -> None:
    compare_texts(_TEXT, _EDITED_TEXT)
    fingerprints([_TEXT.encode()])
    one_hit = np.zeros(1, np.int64)
    rank_sources(locate(split_words(_TEXT)), one_hit, one_hit, 1)
