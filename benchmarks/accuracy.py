"""How close the cumulative times that a profiler reports are to those of the unprofiled program."""

import statistics
import time
from functools import partial

from harness import ratios
from harness.options import parse_options
from harness.profilers import PROFILERS
from harness.tables import print_heading, print_table, print_targets
from harness.workers import workers
from workloads import GROUPS, Run, prepare

# sympy-large would outweigh all the others together.
MIX = [name for name in GROUPS["real"] if name != "sympy-large"]
MIX += ["recursion", "generators", *GROUPS["call-free"]]
CONTROL = "control"  # A second unprofiled process: its error is the machine's noise.

Times = dict[str, float]


def measure(runs: dict[str, Run], name: str, workload: str) -> float:
    run = runs[workload]
    if name in ("unprofiled", CONTROL):
        start = time.perf_counter()
        run()
        return time.perf_counter() - start
    profiler = PROFILERS[name](False)
    profiler.runcall(run)
    profiler.create_stats()
    code = run.__code__
    _, _, _, cumulative, _ = profiler.stats[code.co_filename, code.co_firstlineno, code.co_name]
    return cumulative


def one_round(runs: dict[str, Run], profilers: list[str]) -> dict[str, Times]:
    """By workload: its true seconds, and the ratio to them of what each profiler reports.

    Each round has new processes, and so a calibration of its own.
    """
    results = {}
    names = ["unprofiled", *profilers]
    with ratios.on_one_core(), workers(partial(measure, runs), names) as measure_in_worker:
        for workload in runs:
            measure_one = partial(measure_in_worker, workload=workload)
            for name in names:
                measure_one(name)  # Pays for fork's page faults.
            results[workload] = ratios.one_round(measure_one, "unprofiled", profilers)
    return results


def misplaced_points(reported: Times, true: Times) -> float:
    """Percentage points of the total that are given to the wrong workload."""
    reported_total, true_total = sum(reported.values()), sum(true.values())
    return 50 * sum(abs(reported[name] / reported_total - true[name] / true_total) for name in true)


def mean_error(reported: Times, true: Times) -> float:
    return 100 * statistics.fmean(abs(reported[name] / true[name] - 1) for name in true)


SCORES = {
    "points given to the wrong workload": (misplaced_points, 3),
    "mean error, %": (mean_error, 8),
}


def report(rounds: list[dict[str, Times]], profilers: list[str]) -> None:
    typical = {each: ratios.medians([results[each] for results in rounds]) for each in rounds[0]}
    true = {workload: results["unprofiled"] for workload, results in typical.items()}

    def reported(results: dict[str, Times], name: str) -> Times:
        return {workload: seconds * results[workload][name] for workload, seconds in true.items()}

    medians = {name: reported(typical, name) for name in profilers}
    rows = [
        [workload, f"{seconds * 1e3:.1f}"]
        + [f"{medians[name][workload] / seconds - 1:+.0%}" for name in profilers]
        for workload, seconds in true.items()
    ]
    for title, (score, _) in SCORES.items():
        rows.append([title, "", *(f"{score(medians[name], true):.1f}" for name in profilers)])
        singles = [[score(reported(each, name), true) for each in rounds] for name in profilers]
        spans = [f"{min(scores):.1f} to {max(scores):.1f}" for scores in singles]
        rows.append(["the same, in single rounds", "", *spans])
    lowest = [min(medians[name][each] / true[each] - 1 for each in true) for name in profilers]
    rows.append(["the most that one reads too fast", "", *(f"{-min(0, x):.0%}" for x in lowest)])
    print_table(["Error of the reported time", "true ms", *profilers], rows)
    if "everycall" in profilers:
        ours = medians["everycall"]
        print_targets(
            *((title, score(ours, true), most) for title, (score, most) in SCORES.items())
        )


def main() -> None:
    profilers = [CONTROL, "everycall", "raw", "cProfile"]
    options = parse_options(
        __doc__,
        choices=[*profilers, "no-builtins"],
        defaults={"profilers": profilers, "workloads": MIX, "rounds": 7},
        quick={"profilers": ["everycall", "raw"], "rounds": 5},
    )
    print_heading("Accuracy")
    runs = prepare(options.workloads, options.repeat)
    others = options.profilers[1:]
    report([one_round(runs, ratios.in_turn(others, at)) for at in range(options.rounds)], others)


if __name__ == "__main__":
    main()
