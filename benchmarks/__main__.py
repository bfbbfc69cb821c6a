"""Run benchmark suites from the command line.

A suite is a module of this package with a function `run(texts)`, or `run(texts, options)` if it is one of
`FOLDER_SUITES`. The first line of its docstring is printed above its figures.
"""

import argparse
import functools
import importlib
import inspect
import sys
from pathlib import Path

from benchmarks import corpus, options

DEFAULT_SUITES = ["signatures", "service", "prefilter", "counting", "flood", "crowds", "scopes", "passages", "dedupe"]
FOLDER_SUITES = ["shards", "scaling", "noisy"]
LONG_SUITES = ["million", "writers", "large", "many", "memory", "soak", *FOLDER_SUITES]
DEFAULT_DOCUMENTS = 20_000
LARGE_COLLECTIONS = {"million": 1_200_000, "writers": 200_000}
"""The suites that fill a large collection, and how many texts they get by default. Their generated texts are short."""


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
        type=options.count,
        metavar="N",
        help="how many texts to generate, or to take from the start of the corpus (default: all of the corpus, or else "
        f"{DEFAULT_DOCUMENTS}, and {' and '.join(f'{count} for {name}' for name, count in LARGE_COLLECTIONS.items())})",
    )
    options.add_flags(parser)
    arguments = parser.parse_args()
    if arguments.corpus and not arguments.corpus.exists():
        parser.error(f"there is no file or folder {arguments.corpus}")
    for name in arguments.suites:
        if name not in DEFAULT_SUITES + LONG_SUITES:
            parser.error(f"there is no suite {name!r}")
    return arguments


@functools.lru_cache(maxsize=1)
def load_texts(path: Path | None, count: int | None, large_default: int | None) -> list[str]:
    """Read or generate the texts, and describe them. Suites in a row that want the same texts share them."""
    if path:
        texts = corpus.read(path)[:count]
    elif large_default:
        texts = corpus.generate(count or large_default, words=corpus.SHORT_WORDS)
    else:
        texts = corpus.generate(count or DEFAULT_DOCUMENTS)
    if not texts:
        sys.exit("The corpus has no texts.")
    print(f"{len(texts):,} documents of {corpus.total_bytes(texts) / len(texts):,.0f} bytes on average")
    return texts


def main() -> None:
    arguments = parse_arguments()
    for name in arguments.suites or DEFAULT_SUITES:
        texts = load_texts(arguments.corpus, arguments.documents, LARGE_COLLECTIONS.get(name))
        suite = importlib.import_module(f"benchmarks.{name}")
        summary = (inspect.getdoc(suite) or "").partition("\n")[0]
        print(f"\n{name}: {summary}", flush=True)
        if name in FOLDER_SUITES:
            suite.run(texts, options.Options.of(arguments))
        else:
            suite.run(texts)


if __name__ == "__main__":
    main()
