"""The overhead and accuracy of sampling profilers that watch from another process.

They take too long to attach for the other benchmarks, so here one watches a pass over all workloads
at 1,000 samples a second, from the other core. Unwatched passes come before and after it.
"""

import importlib.util
import os
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from accuracy import MIX, SCORES, Times
from harness.tables import print_heading, print_table
from workloads import GROUPS, Run, prepare

ROUNDS = 5
RUNS_IN_A_PASS = 3
SECONDS_TO_ATTACH = 1.5
PREFIX = "workload_"


def installed_samplers() -> dict[str, Callable[[str, str], list[str]]]:
    """Each gives the command that samples a process into a file of folded stacks."""
    found = {}
    if spy := shutil.which("py-spy", path=Path(sys.executable).parent) or shutil.which("py-spy"):
        options = ["--rate", "1000", "--idle", "--format", "raw"]
        found["py-spy"] = lambda pid, path: [spy, "record", *options, "-o", path, "--pid", pid]
    if importlib.util.find_spec("profiling"):
        command = [sys.executable, "-m", "profiling.sampling", "attach", "--collapsed"]
        found["profiling.sampling"] = lambda pid, path: [*command, "-o", path, pid]
    return found


def named(name: str, run: Run) -> Run:
    def workload() -> None:
        run()

    workload.__code__ = workload.__code__.replace(co_name=name, co_qualname=name)
    return workload


def one_pass(runs: dict[str, Run]) -> Times:
    times = dict.fromkeys(runs, 0.0)
    for name, run in [*runs.items()] * RUNS_IN_A_PASS:
        start = time.perf_counter()
        run()
        times[name] += time.perf_counter() - start
    return times


def watched_pass(runs: dict[str, Run], command: list[str], path: Path) -> tuple[Times, Times]:
    """The times that the workloads took, and those that the sampler's shares give."""
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as sampler:
        time.sleep(SECONDS_TO_ATTACH)
        taken = one_pass(runs)
        sampler.send_signal(signal.SIGINT)
    samples = Counter()
    for line in path.read_text().splitlines():
        stack, _, count = line.rpartition(" ")
        samples.update({name: int(count) for name in runs if f"{PREFIX}{name}_" in stack})
    return taken, {name: samples[name] / samples.total() * sum(taken.values()) for name in runs}


def one_round(runs: dict[str, Run], command: list[str], path: Path) -> list[float]:
    before = one_pass(runs)
    taken, reported = watched_pass(runs, command, path)
    true = {name: (before[name] + after) / 2 for name, after in one_pass(runs).items()}
    real = [name for name in GROUPS["real"] if name in runs]
    slowdown = statistics.geometric_mean(taken[name] / true[name] for name in real)
    return [slowdown, *(score(reported, true) for score, _ in SCORES.values())]


def main() -> None:
    print_heading("Samplers")
    runs = {name: named(f"{PREFIX}{name}_", run) for name, run in prepare(MIX).items()}
    rows = []
    for name, make_command in installed_samplers().items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "stacks")
            command = make_command(str(os.getpid()), str(path))
            try:
                rounds = [one_round(runs, command, path) for _ in range(ROUNDS)]
            except FileNotFoundError:
                print(f"Left out, because it could not watch this Python: {name}\n")
                continue
        rows.append(
            [name, *(f"{statistics.median(each):.2f}" for each in zip(*rounds, strict=True))]
        )
    print_table(["Sampler", "slowdown", *SCORES], rows)


if __name__ == "__main__":
    main()
