"""How a parallel program scales on a free-threaded Python, with and without the profiler."""

import os
import sysconfig
import threading
import time
import tomllib
from fractions import Fraction
from functools import partial

from harness.profilers import PROFILERS
from harness.ratios import compare
from harness.tables import print_heading, print_table
from harness.workers import workers

ROUNDS = 15
DOCUMENT = "".join(f"[table{at}]\nname = 'row {at}'\nsizes = [{at}, 2.5]\n" for at in range(600))


def fibonacci(number: int) -> int:
    return number if number < 2 else fibonacci(number - 1) + fibonacci(number - 2)


WORKLOADS = {
    "tomllib": lambda: [tomllib.loads(DOCUMENT) for _ in range(3)],
    "fractions": lambda: [sum(Fraction(1, at) for at in range(1, 60)) for _ in range(300)],
    "recursion": lambda: fibonacci(26),
}


def in_threads(workload: str, count: int) -> float:
    threads = [threading.Thread(target=WORKLOADS[workload]) for _ in range(count)]
    start = time.perf_counter()
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    return time.perf_counter() - start


def speed_up(name: str, workload: str) -> float:
    """The work that one thread on each core does in a second, over that of one thread."""
    profiler = PROFILERS[name](True)
    profiler.enable()
    cores = os.cpu_count() or 1
    ratio = cores * in_threads(workload, 1) / in_threads(workload, cores)
    profiler.disable()
    return ratio


def main() -> None:
    print_heading("Scaling")
    if not sysconfig.get_config_var("Py_GIL_DISABLED"):
        print("Left out, because this Python has a GIL.\n")
        return
    names = ["unprofiled", "everycall"]
    rows = []
    with workers(speed_up, names) as measure:
        for workload in WORKLOADS:
            plain, ratio = compare(partial(measure, workload=workload), names, ROUNDS).values()
            rows.append([workload, f"{plain:.2f}", f"{ratio:.2f}"])
    print_table(["Workload", "Speed-up, unprofiled", "Profiled, as a share of that"], rows)


if __name__ == "__main__":
    main()
