"""Time work, and print the figures."""

import time
from collections.abc import Callable, Iterable, Mapping
from itertools import cycle
from statistics import median
from typing import Any, NamedTuple, Self

import numpy as np

Measurement = Callable[[int], float]
"""A function that takes the number of the round, does its work once, and returns the seconds that it took."""


def show(label: str, figure: str) -> None:
    print(f"  {label:52} {figure}", flush=True)


def timed(work: Callable[..., object], *arguments: Any, **options: Any) -> float:
    """Call `work` with the given arguments, and return the seconds that it took."""
    began = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - began


class Stopwatch:
    """Times a `with` block, for work whose result is needed too."""

    def __enter__(self) -> Self:
        self._began = time.perf_counter()
        return self

    def __exit__(self, *_exception: object) -> None:
        self.seconds = time.perf_counter() - self._began


class Latencies(NamedTuple):
    """The times of many calls."""

    seconds: list[float]

    @classmethod
    def until(cls, is_over: Callable[[], bool], work: Callable[[str], object], texts: Iterable[str]) -> "Latencies":
        """Call `work` with one text after another, round and round and at least once, until `is_over` says so."""
        seconds = []
        for text in cycle(texts):
            seconds.append(timed(work, text))
            if is_over():
                break
        return cls(seconds)

    def __str__(self) -> str:
        middle, high, longest = 1e3 * np.percentile(self.seconds, [50, 99, 100])
        return f"median {middle:.2f} ms, 99% under {high:.1f} ms, all {len(self.seconds):,} under {longest:.0f} ms"


def median_latency(work: Callable[[str], object], texts: Iterable[str]) -> float:
    """Call `work` once for each text, and return the median seconds of a call."""
    return median(timed(work, text) for text in texts)


def repeated(work: Callable[..., object], *arguments: Any, **options: Any) -> Measurement:
    """Return a measurement that times the same call in every round."""
    return lambda _round_number: timed(work, *arguments, **options)


def medians_in_turns(measurements: Mapping[str, Measurement], rounds: int) -> dict[str, float]:
    """Take each measurement once a round, in the order given, and return the median of each.

    The measurements take turns so that other load on the machine slows them all alike.
    """
    seconds: dict[str, list[float]] = {name: [] for name in measurements}
    for round_number in range(rounds):
        for name, measure in measurements.items():
            seconds[name].append(measure(round_number))
    return {name: median(samples) for name, samples in seconds.items()}
