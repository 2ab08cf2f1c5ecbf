"""How much each profiler slows a program down, and its share of the time that cProfile adds."""

import math
import statistics
import sys
import time
from functools import partial

from everycall._native import model
from harness.options import parse_options
from harness.profilers import PROFILERS, RIVALS
from harness.ratios import compare, on_one_core
from harness.tables import print_heading, print_table, print_targets
from harness.workers import workers
from workloads import GROUPS, Run, prepare

TARGETS = {"everycall": 0.15 if sys.version_info < (3, 12) else 0.20, "no-builtins": 0.10}
QUICK_PROFILERS = ["empty-hook", "everycall", "no-builtins", "cProfile"]
SLOWER_PATHS = ["timer", "cProfile-timer", "cpu", "cProfile-cpu", "timeline", "overlapping"]

# By workload: the unprofiled seconds, and the slowdown under each profiler.
Results = dict[str, dict[str, float]]


def measure(runs: dict[str, Run], name: str, workload: str) -> float:
    """Seconds from start to stop of a new profiler; NaN if it cannot record this workload."""
    profiler = PROFILERS[name](workload in GROUPS["threaded"])
    if profiler is None:
        return math.nan
    start = time.perf_counter()
    profiler.enable()
    runs[workload]()
    profiler.disable()
    return time.perf_counter() - start


def slowdowns_of(runs: dict[str, Run], profilers: list[str], rounds: int) -> Results:
    results = {}
    with on_one_core(), workers(partial(measure, runs), profilers) as measure_in_worker:
        for workload in runs:
            measure_one = partial(measure_in_worker, workload=workload)
            for profiler in profilers:
                measure_one(profiler)  # Pays for fork's page faults, and for calibration.
            results[workload] = compare(measure_one, profilers, rounds)
    return results


def count_calls_and_nodes(runs: dict[str, Run], name: str, workload: str) -> list[str]:
    profiler = PROFILERS[name](workload in GROUPS["threaded"])
    profiler.runcall(runs[workload])
    calls = sum(entry.callcount for entry in profiler.getstats())
    nodes = sum(track["nodes"] for track in model.tracks(profiler._capture()))
    return [f"{calls:,}", f"{nodes:,}"]


def cells(values: dict[str, float]) -> list[str]:
    return ["-" if math.isnan(value) else f"{value:.2f}" for value in values.values()]


def report(group: str, results: Results, profilers: list[str], sizes: dict[str, list[str]]) -> None:
    """`sizes` has the workloads to show, each with its calls and nodes."""
    slowdowns = {each: {name: results[each][name] for name in profilers} for each in sizes}
    rows = [
        [workload, *sizes[workload], f"{results[workload]['unprofiled'] * 1e3:.1f}", *cells(row)]
        for workload, row in slowdowns.items()
    ]
    means = {
        name: math.exp(statistics.fmean(math.log(row[name]) for row in slowdowns.values()))
        for name in profilers
    }
    rows.append(["geometric mean", "", "", "", *cells(means)])
    shares = {}
    if "cProfile" in means:
        shares = {name: (mean - 1) / (means["cProfile"] - 1) for name, mean in means.items()}
        rows.append(["share of cProfile's added time", "", "", "", *cells(shares)])
    print_table([f"Slowdown: {group}", "calls", "nodes", "ms", *profilers], rows)
    if list(sizes) == GROUPS["real"]:
        print_targets(
            *((f"{name}: share", shares[name], TARGETS[name]) for name in TARGETS if name in shares)
        )


def main() -> None:
    options = parse_options(
        __doc__,
        choices=list(PROFILERS),
        defaults={
            "profilers": [*QUICK_PROFILERS, *SLOWER_PATHS, *RIVALS],
            "workloads": ["real", "micro", "threaded"],
            "rounds": 9,
        },
        quick={"profilers": QUICK_PROFILERS, "workloads": ["real"], "rounds": 5},
    )
    print_heading("Overhead")
    runs = prepare(options.workloads, options.repeat)
    results = slowdowns_of(runs, options.profilers, options.rounds)
    with workers(partial(count_calls_and_nodes, runs), ["raw"]) as count:
        sizes = {workload: count("raw", workload) for workload in runs}
    for group, members in GROUPS.items():
        if chosen := {workload: sizes[workload] for workload in members if workload in runs}:
            report(group, results, options.profilers[1:], chosen)


if __name__ == "__main__":
    main()
