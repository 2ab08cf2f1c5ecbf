"""What attaching costs a process, what the live table adds to that, and its speed afterwards.

Each figure is the time of a workload in a process that goes on running it on request. It lasts a
few seconds, so that it holds several copies of the profile.
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from harness.ratios import compare
from harness.tables import print_heading, print_table, print_targets
from workloads import WORKLOADS

EVERYCALL = [sys.executable, "-m", "everycall"]
PROGRAM = """
import sys, time
sys.path.insert(0, sys.argv[1])
from workloads import prepare
[run] = prepare([sys.argv[2]]).values()
for line in sys.stdin:
    start, runs = time.perf_counter(), 0
    while not runs or time.perf_counter() - start < float(line):
        run()
        runs += 1
    print((time.perf_counter() - start) / runs, flush=True)
"""
WARM_UP_SECONDS = 0.2


@contextlib.contextmanager
def started(launcher: list[str], workload: str) -> Iterator[subprocess.Popen[str]]:
    command = [*launcher, "-c", PROGRAM, str(Path(__file__).resolve().parent), workload]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, text=True, **pipes) as program:
        seconds_per_run(program, WARM_UP_SECONDS)
        yield program
        program.communicate()


def seconds_per_run(program: subprocess.Popen[str], seconds: float) -> float:
    print(seconds, file=program.stdin, flush=True)
    return float(program.stdout.readline())


@contextlib.contextmanager
def recording(verb: str, pid: int) -> Iterator[None]:
    command = [*EVERYCALL, verb, str(pid), "-o", "attached.prof"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as recorder:
        first_line = recorder.stdout.readline()
        yield
        recorder.terminate()
        recorder.communicate()
    if recorder.returncode:
        sys.exit(first_line.decode())


def measure(way: str, workload: str, seconds: float) -> float:
    launcher = [*EVERYCALL, *way.split()] if way.startswith("run") else [sys.executable]
    with started(launcher, workload) as program, contextlib.ExitStack() as stack:
        if way in ("attach", "top", "detached"):
            stack.enter_context(recording("top" if way == "top" else "attach", program.pid))
        seconds_per_run(program, WARM_UP_SECONDS)
        if way == "detached":
            stack.close()
        return seconds_per_run(program, seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-w", "--workloads", nargs="+", choices=WORKLOADS, metavar="NAME")
    parser.add_argument("-r", "--rounds", type=int, default=5, help="measurements of each pair")
    parser.add_argument("-s", "--seconds", type=float, default=3, help="of each measurement")
    parser.set_defaults(workloads=[next(iter(WORKLOADS)), "methods"])
    options = parser.parse_args()
    print_heading("Attaching, and the live table")
    # A way, its baseline, and the most that their ratio may be.
    pairs = [
        ("attach", "unprofiled", None),
        ("detached", "unprofiled", 1.02),
        ("top", "attach", 1.05),
        ("run --live", "run", 1.05),
    ]
    rows, targets = [], []
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for workload in options.workloads:
            rows.append([workload])
            for way, baseline, limit in pairs:
                ratio = compare(
                    lambda name, workload=workload: measure(name, workload, options.seconds),
                    [baseline, way],
                    options.rounds,
                )[way]
                rows[-1].append(f"{ratio:.2f}")
                targets += [(f"{workload}: {way} / {baseline}", ratio, limit)] if limit else []
    print_table(["Workload", *(f"{way} / {baseline}" for way, baseline, _ in pairs)], rows)
    print_targets(*targets)


if __name__ == "__main__":
    main()
