import argparse
import importlib
from pathlib import Path

from benchmarks import corpus

USUAL = ["signatures", "service", "prefilter", "counting", "flood", "growth", "passages", "dedupe"]
LONG = ["large", "soak"]

parser = argparse.ArgumentParser(prog="python -m benchmarks", description="Measure neardup beside its peers.")
parser.add_argument("suites", nargs="*", metavar="SUITE", help=f"by default {' '.join(USUAL)}; also {' '.join(LONG)}")
parser.add_argument("--corpus", type=Path, help="JSON Lines with a `text` field, perhaps gzipped; by default generated")
parser.add_argument("--documents", type=int, default=20_000, help="how many to generate (default: 20000)")
arguments = parser.parse_args()
if unknown := set(arguments.suites) - {*USUAL, *LONG}:
    parser.error(f"there is no suite {unknown.pop()!r}")

texts = corpus.read(arguments.corpus) if arguments.corpus else corpus.generate(arguments.documents)
print(f"{len(texts):,} documents of {corpus.size(texts) / len(texts):,.0f} bytes on average")
for name in arguments.suites or USUAL:
    suite = importlib.import_module(f"benchmarks.{name}")
    print(f"\n{name}: {suite.__doc__}", flush=True)
    suite.run(texts)
