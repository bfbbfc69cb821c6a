"""Run benchmark suites from the command line.

A suite is a module of this package with a function `run(texts)`. The first line of its docstring is printed above its
figures.
"""

import argparse
import importlib
import inspect
from pathlib import Path

from benchmarks import corpus

DEFAULT_SUITES = ["signatures", "service", "prefilter", "counting", "flood", "scopes", "growth", "passages", "dedupe"]
LONG_SUITES = ["large", "many", "memory", "soak"]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks", description="Measure neardup, and compare it with similar libraries."
    )
    parser.add_argument(
        "suites",
        nargs="*",
        metavar="SUITE",
        help=f"the suites to run (default: {' '.join(DEFAULT_SUITES)}); "
        f"the long ones run only when they are named: {' '.join(LONG_SUITES)}",
    )
    parser.add_argument(
        "--corpus",
        type=Path,
        help="a JSON Lines file with a `text` field, which may be gzipped (default: generated texts)",
    )
    parser.add_argument(
        "--documents",
        type=int,
        default=20_000,
        help="how many texts to generate if no corpus is given (default: 20000)",
    )
    arguments = parser.parse_args()
    for name in arguments.suites:
        if name not in DEFAULT_SUITES + LONG_SUITES:
            parser.error(f"there is no suite {name!r}")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    texts = corpus.read(arguments.corpus) if arguments.corpus else corpus.generate(arguments.documents)
    print(f"{len(texts):,} documents of {corpus.total_bytes(texts) / len(texts):,.0f} bytes on average")
    for name in arguments.suites or DEFAULT_SUITES:
        suite = importlib.import_module(f"benchmarks.{name}")
        summary = (inspect.getdoc(suite) or "").partition("\n")[0]
        print(f"\n{name}: {summary}", flush=True)
        suite.run(texts)


if __name__ == "__main__":
    main()
