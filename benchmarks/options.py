"""The flags of the suites that clean a folder of shards."""

import argparse
import sys
from dataclasses import dataclass, fields
from pathlib import Path


@dataclass(frozen=True)
class Options:
    corpus: Path | None
    memory: str
    sizes: list[int] | None
    peers_python: str
    skip: list[str]
    slow_fraction: float
    rounds: int
    sample: int

    @classmethod
    def of(cls, arguments: argparse.Namespace) -> "Options":
        return cls(**{field.name: getattr(arguments, field.name) for field in fields(cls)})


def add_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("shards, scaling and noisy").add_argument
    add("--memory", default="1G", metavar="SIZE", help="the bound that neardup is given (default: 1G)")

    add = parser.add_argument_group("scaling and noisy").add_argument
    add("--sizes", type=counts, metavar="N,N", help="how many documents each run has (default: the suite's own)")

    add = parser.add_argument_group("shards").add_argument
    add(
        "--peers-python",
        default=sys.executable,
        metavar="PATH",
        help="the Python that has Daft and datatrove (default: this one)",
    )
    add(
        "--skip",
        action="append",
        default=[],
        choices=["ray", "daft", "datatrove"],
        help="leave this out; repeat the flag for several",
    )
    add(
        "--slow-fraction",
        type=fraction,
        default=1.0,
        metavar="F",
        help="run datatrove on this share of the corpus, such as 0.125, with neardup beside it (default: all of it)",
    )
    add("--rounds", type=count, default=1, metavar="N", help="take the median time of N runs (default: 1)")
    add(
        "--sample",
        type=count,
        default=20_000,
        metavar="N",
        help="compare N documents exactly with all the others (default: 20000)",
    )


def count(text: str) -> int:
    if int(text) < 1:
        raise argparse.ArgumentTypeError("it must be at least 1")
    return int(text)


def counts(text: str) -> list[int]:
    return [count(part) for part in text.split(",")]


def fraction(text: str) -> float:
    if not 0 < float(text) <= 1:
        raise argparse.ArgumentTypeError("it must be above 0 and at most 1")
    return float(text)
