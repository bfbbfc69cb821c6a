"""Compile every kernel, or load it from the cache, so that no request has to wait for that."""

import numpy as np

from neardup.compare import compare_texts
from neardup.lsh.candidates import Buckets, choose_candidates, pairs_among
from neardup.lsh.clusters import Clustering
from neardup.measures.jaccard import estimate
from neardup.measures.recipe import Recipe
from neardup.passages import fingerprints, locate, rank_sources
from neardup.sketches.bloom import BloomFilter
from neardup.sketches.count_min import CountMin
from neardup.text.boilerplate import Boilerplate, find_boilerplate
from neardup.text.words import split_words
from neardup_app.store.index import pages
from neardup_app.store.records import pack_keys, unpack_keys


def warm_up() -> None:
    text = " ".join(f"word{number}" for number in range(200))
    sequence = Recipe("word", 3, 4, 4, 16).sequence(text.encode())
    recipe = Recipe("word", 3, 4, 4, 16, boilerplate=Boilerplate(find_boilerplate([sequence], 1, 1)))
    signed = recipe.sign([text.encode()] * 2)
    Recipe("token", 0, 4, 4, 16).sign([b'["a"]'])
    clustering = Clustering(recipe, signed, 0.5)
    clustering.advance(range(2))
    clustering.clusters()

    keys, zeros = signed.keys[0], np.zeros(5, np.int64)
    touched = pages.touched_pages(keys, pages.MIN_PAGES, pages.MIN_PAGES)
    empty = pages.join_pages([None] * len(touched))
    pages.rewrite(empty, touched, pages.MIN_PAGES, pages.Entries(keys, zeros), pages.Entries(keys, zeros))
    choose_candidates(Buckets(*pages.find(*empty, zeros, keys)), np.ones(1, np.int64))
    unpack_keys(pack_keys(keys).tobytes())
    estimate(signed.sketches, signed.sketches, zeros, zeros, 1)
    pairs_among(zeros, zeros, zeros)

    bloom, counts = BloomFilter(16, 0.1), CountMin(0.1, 0.1)
    bloom.add(keys)
    bloom.contains(keys)
    counts.add(keys)
    counts.estimate(keys)

    compare_texts(text, text.replace("word10 ", "").replace("word150", "edited"))
    fingerprints([text.encode()])
    rank_sources(locate(split_words(text)), zeros[:1], zeros[:1], 1)
