"""Run benchmark suites from the command line.

A suite is a module of this package with a function `run(texts)`, or `run(texts, options)` if it is one of
`FOLDER_SUITES`. The first line of its docstring is printed above its figures.
"""

import argparse
import importlib
import inspect
import sys
from pathlib import Path

from benchmarks import corpus, options

DEFAULT_SUITES = ["signatures", "service", "prefilter", "counting", "flood", "scopes", "growth", "passages", "dedupe"]
FOLDER_SUITES = ["shards", "scaling", "noisy"]
LONG_SUITES = ["large", "many", "memory", "soak", *FOLDER_SUITES]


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
        help="a JSON Lines file with a `text` field, plain or gzipped, or a folder of them (default: generated texts)",
    )
    parser.add_argument(
        "--documents",
        type=int,
        default=20_000,
        help="how many texts to generate if no corpus is given (default: 20000)",
    )
    options.add_flags(parser)
    arguments = parser.parse_args()
    if arguments.corpus and not arguments.corpus.exists():
        parser.error(f"there is no file or folder {arguments.corpus}")
    for name in arguments.suites:
        if name not in DEFAULT_SUITES + LONG_SUITES:
            parser.error(f"there is no suite {name!r}")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    texts = corpus.read(arguments.corpus) if arguments.corpus else corpus.generate(arguments.documents)
    if not texts:
        sys.exit("The corpus has no texts.")
    print(f"{len(texts):,} documents of {corpus.total_bytes(texts) / len(texts):,.0f} bytes on average")
    for name in arguments.suites or DEFAULT_SUITES:
        suite = importlib.import_module(f"benchmarks.{name}")
        summary = (inspect.getdoc(suite) or "").partition("\n")[0]
        print(f"\n{name}: {summary}", flush=True)
        if name in FOLDER_SUITES:
            suite.run(texts, options.Options.of(arguments))
        else:
            suite.run(texts)


if __name__ == "__main__":
    main()
