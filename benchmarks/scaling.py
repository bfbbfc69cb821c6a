"""Measure time and memory of `neardup dedupe` under one `--memory`, on growing corpora that are full of duplicates.

The suite generates its own texts and ignores the corpus.
"""

import sys
import tempfile
from collections.abc import Iterable, Iterator
from itertools import count, repeat
from pathlib import Path

import orjson

from benchmarks import corpus
from benchmarks.folders import Mask, kept_in, write_shards
from benchmarks.options import Options
from benchmarks.processes import CommandFailed, measure
from benchmarks.timing import show

SIZES = [100_000, 300_000, 1_000_000]
WORDS = 80
WARM_UP_DOCUMENTS = 20_000
QUADRATIC_DIVISOR = 20
"""A corpus in which a fixed share of all pairs must be compared gets this many times fewer documents."""
_TEXTS_AT_ONCE = 20_000


def run(_texts: list[str], options: Options) -> None:
    flags = ["--memory", options.memory]
    show_run("warm-up", _half_near_copies(WARM_UP_DOCUMENTS), WARM_UP_DOCUMENTS, flags)
    for size in options.sizes or SIZES:
        show_run("half near copies", _half_near_copies(size), size, flags)
        show_run("all identical", repeat(next(_distinct(WORDS))), size, flags)
        show_run("one template, all near copies", _from_template(own_words=3), size, flags)
        fewer = max(1, size // QUADRATIC_DIVISOR)
        show_run("one template, below the threshold", _from_template(own_words=WORDS * 2 // 5), fewer, flags)


def show_run(label: str, texts: Iterable[str], size: int, flags: list[str]) -> Mask | None:
    """Clean `size` texts from folder to folder, and print the figures. Return which were kept, or None on failure."""
    label = f"{size:,} documents, {label}"
    with tempfile.TemporaryDirectory() as folder:
        source = write_shards(Path(folder, "in"), texts, size)
        megabytes = sum(shard.stat().st_size for shard in source.iterdir()) / 1e6
        output, times = Path(folder, "out"), Path(folder, "times.json")
        script = Path(__file__).with_name("staged.py")
        try:
            usage = measure([sys.executable, "-P", script, times, "dedupe", source, "-o", output, *flags])
        except CommandFailed as failure:
            show(label, str(failure))
            return None
        kept = kept_in(output, size)
        stages = orjson.loads(times.read_bytes())
    show(label, f"{usage}, {megabytes:,.0f} MB read, {size - kept.sum():,} dropped")
    print("      " + ", ".join(f"{stage.lower()} {seconds:.1f}" for stage, seconds in stages.items()), flush=True)
    return kept


def _distinct(words: int, first_seed: int = 0) -> Iterator[str]:
    """Yield unrelated texts without end, and the same ones on each call."""
    for seed in count(first_seed):
        yield from corpus.generate(_TEXTS_AT_ONCE, words, duplicate_share=0, seed=seed)


def _half_near_copies(size: int) -> Iterator[str]:
    """Yield the originals and then a copy of each, so that no shard holds a text together with its copy."""
    for _, text in zip(range(size - size // 2), _distinct(WORDS), strict=False):
        yield text
    for text in _distinct(WORDS):
        yield f"{text.rpartition(' ')[0]} edited"


def _from_template(own_words: int) -> Iterator[str]:
    template = next(_distinct(WORDS - own_words))
    for number, own in enumerate(_distinct(own_words - 1, first_seed=1)):
        yield f"{template} {number} {own}"
