"""Interleaved measurement. A shared machine changes its speed from one second to the next, so each
run is compared only with the runs of the baseline just before and after it."""

import contextlib
import os
import statistics
from collections import defaultdict
from collections.abc import Callable, Iterator


def in_turn(names: list[str], round_number: int) -> list[str]:
    """The names, rotated so that none always runs first."""
    start = round_number % len(names)
    return names[start:] + names[:start]


def one_round(measure: Callable[[str], float], baseline: str, names: list[str]) -> dict[str, float]:
    """The baseline's seconds, and each other's ratio to it."""
    befores, ratios = [measure(baseline)], {}
    for name in names:
        seconds = measure(name)
        befores.append(measure(baseline))
        ratios[name] = seconds / statistics.fmean(befores[-2:])
    return {baseline: statistics.median(befores), **ratios}


def medians(rounds: list[dict[str, float]]) -> dict[str, float]:
    samples = defaultdict(list)
    for results in rounds:
        for name, value in results.items():
            samples[name].append(value)
    return {name: statistics.median(values) for name, values in samples.items()}


def compare(measure: Callable[[str], float], names: list[str], rounds: int) -> dict[str, float]:
    """The median results of `one_round`. The first name is the baseline."""
    baseline, *others = names
    return medians([one_round(measure, baseline, in_turn(others, at)) for at in range(rounds)])


@contextlib.contextmanager
def on_one_core() -> Iterator[None]:
    """Cores differ in speed too. Child processes inherit this."""
    if not hasattr(os, "sched_setaffinity"):
        yield
        return
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {max(cores)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)
