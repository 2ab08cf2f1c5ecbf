"""The time that a timeline adds, saving included, and the size of its file, against viztracer."""

import contextlib
import os
import statistics
import tempfile
import time
from functools import partial

import viztracer

import everycall
from harness.ratios import compare, on_one_core
from harness.tables import print_heading, print_table, print_targets
from harness.workers import workers
from workloads import GROUPS, Run, prepare

FILES = {"everycall": "timeline.prof", "viztracer": "timeline.json"}


def measure(runs: dict[str, Run], name: str, workload: str) -> float:
    if name == "everycall":
        profiler = everycall.Profile(timeline=True)
        steps = [profiler.enable, runs[workload], partial(profiler.dump_stats, FILES[name])]
    elif name == "viztracer":
        # It would otherwise embed the source files too.
        tracer = viztracer.VizTracer(verbose=0, register_global=False, file_info=False)
        steps = [tracer.start, runs[workload], tracer.stop, partial(tracer.save, FILES[name])]
    else:
        steps = [runs[workload]]
    start = time.perf_counter()
    for step in steps:
        step()
    return time.perf_counter() - start


def main() -> None:
    print_heading("Timeline")
    # sympy-large makes more events than viztracer keeps.
    runs = prepare([name for name in GROUPS["real"] if name != "sympy-large"])
    names = ["unprofiled", *FILES]
    results = {}
    with on_one_core(), workers(partial(measure, runs), names) as measure_in_worker:
        for workload in runs:
            slowdowns = compare(partial(measure_in_worker, workload=workload), names, 3)
            results[workload] = [slowdowns[name] for name in FILES]
            results[workload] += [os.path.getsize(path) / 1e6 for path in FILES.values()]
    means = [statistics.geometric_mean(column) for column in zip(*results.values(), strict=True)]
    rows = [
        [name, *(f"{each:.2f}" for each in row)]
        for name, row in {**results, "geometric mean": means}.items()
    ]
    print_table(["", *(f"{name}, {what}" for what in ("slowdown", "MB") for name in FILES)], rows)
    print_targets(
        ("share of viztracer's added time", (means[0] - 1) / (means[1] - 1), 0.5),
        ("share of viztracer's file size", means[2] / means[3], 0.1),
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        main()
