"""What a new profiler for each request of a server costs, and what it leaves behind."""

import cProfile
import os
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from harness.ratios import compare, on_one_core
from harness.tables import print_heading, print_table
from harness.workers import workers
from workloads import GROUPS, Run, prepare
from workloads.requests import REQUESTS

REQUESTS_IN_A_RUN = 40
ROUNDS = 15


def new_everycall() -> Any:
    import everycall

    return everycall.Profile()


MAKERS: dict[str, Callable[[], Any]] = {"everycall": new_everycall, "cProfile": cProfile.Profile}


def serve(requests: dict[str, Run], folder: str, name: str, workload: str) -> float:
    """Seconds for each request. `name` is a profiler, and says whether each profile is saved."""
    request = requests[workload]
    make = MAKERS.get(name.removesuffix(", saving"))
    paths = [os.path.join(folder, f"{at}.prof") for at in range(REQUESTS_IN_A_RUN)]
    saving = name.endswith("saving")
    start = time.perf_counter()
    for path in paths:
        if make is None:
            request()
            continue
        profiler = make()
        profiler.runcall(request)
        if saving:
            profiler.dump_stats(path)
    seconds = time.perf_counter() - start
    for path in paths if saving else ():
        os.unlink(path)
    return seconds / REQUESTS_IN_A_RUN


def report_requests() -> None:
    requests = {name: make() for name, make in REQUESTS.items()}
    names = ["unprofiled", *(name + way for way in ("", ", saving") for name in MAKERS)]
    rows = []
    with (
        tempfile.TemporaryDirectory() as folder,
        on_one_core(),
        workers(partial(serve, requests, folder), names) as serve_in_worker,
    ):
        for workload in requests:
            measure = partial(serve_in_worker, workload=workload)
            for name in names:
                measure(name)  # Pays for imports, calibration and fork's page faults.
            plain, *slowdowns = compare(measure, names, ROUNDS).values()
            shares = [(slowdowns[at] - 1) / (slowdowns[at + 1] - 1) for at in (0, 2)]
            rows.append([workload, *(f"{each:.2f}" for each in (plain * 1e3, *slowdowns, *shares))])
    print_table(["A profiler for each request", "ms", *names[1:], "share", "share, saving"], rows)


def time_after(runs: dict[str, Run], name: str, workload: str) -> float:
    """Seconds for an unprofiled run, in a process that has profiled the same code or has not."""
    run = runs[workload]
    if name in MAKERS:
        MAKERS[name]().runcall(run)
    else:
        run()
    run()  # The interpreter undoes its instrumentation once.
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def report_between() -> None:
    runs = prepare([name for name in GROUPS["real"] if name != "sympy-large"])
    names = ["unprofiled", "everycall", "a second unprofiled process"]
    with on_one_core(), workers(partial(time_after, runs), names) as measure:
        results = {each: compare(partial(measure, workload=each), names, ROUNDS) for each in runs}
    means = [
        statistics.geometric_mean(each[name] for each in results.values()) for name in names[1:]
    ]
    rows = [[each, *(f"{results[each][name]:.3f}" for name in names[1:])] for each in runs]
    rows.append(["geometric mean", *(f"{mean:.3f}" for mean in means)])
    print_table(["Slowdown between profiles", *names[1:]], rows)


if __name__ == "__main__":
    print_heading("Short profiles")
    report_requests()
    report_between()
