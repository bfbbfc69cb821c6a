"""Time work, and print the figures."""

import time
from collections.abc import Callable, Iterable, Mapping
from statistics import median
from typing import Any

Measurement = Callable[[int], float]
"""A function that takes the number of the round, does its work once, and returns the seconds that it took."""


def show(label: str, figure: str) -> None:
    print(f"  {label:52} {figure}", flush=True)


def timed(work: Callable[..., object], *arguments: Any, **options: Any) -> float:
    """Call `work` with the given arguments, and return the seconds that it took."""
    began = time.perf_counter()
    work(*arguments, **options)
    return time.perf_counter() - began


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
