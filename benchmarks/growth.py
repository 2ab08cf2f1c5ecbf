"""How much longer ten times the input takes, where a cost could grow with its square."""

import asyncio
import contextlib
import io
import os
import tempfile
import threading
import time
from collections.abc import Callable

import everycall
from everycall._cli.main import main as command_line
from harness.ratios import compare, on_one_core
from harness.tables import print_heading, print_table, print_targets

MOST_GROWTH = 15
ROUNDS = 3
THREADS_IN_A_FILE = 5


def work() -> int:
    return sum(range(10))


def in_thread(function: Callable[[], object], name: str) -> None:
    thread = threading.Thread(target=function, name=name)
    thread.start()
    thread.join()


def merging(threads: int) -> Callable[[], object]:
    """No two threads have one name, so none can be added to another."""
    folder = f"threads-{threads}"
    os.mkdir(folder)
    for first in range(0, threads, THREADS_IN_A_FILE):
        with everycall.Profile(scope="process") as profiler:
            for number in range(first, first + THREADS_IN_A_FILE):
                in_thread(work, f"request {number}")
        profiler.dump_stats(f"{folder}/{first}.prof")

    def merge() -> None:
        with contextlib.redirect_stderr(io.StringIO()) as errors:
            if command_line(["merge", "-o", "merged.prof", folder]):
                raise RuntimeError(errors.getvalue())

    return merge


def decorated_calls(calls: int) -> Callable[[], object]:
    """As in a server that has a thread for each request."""

    def serve() -> None:
        handler = everycall.profiled(output=f"calls-{time.monotonic_ns()}.prof")(work)
        for number in range(calls):
            in_thread(handler, f"request {number}")

    return serve


def profiled_tasks(tasks: int) -> Callable[[], object]:
    """All are in flight together."""

    async def handle() -> None:
        with everycall.Profile(scope="task"):
            for _ in range(3):
                await asyncio.sleep(0)

    async def serve() -> None:
        await asyncio.gather(*(handle() for _ in range(tasks)))

    return lambda: asyncio.run(serve())


CASES = {
    "threads in merged files": (merging, 1500),
    "calls of @profiled(output=FILE)": (decorated_calls, 200),
    "tasks with a profiler each": (profiled_tasks, 300),
}


def seconds(run: Callable[[], object]) -> float:
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def main() -> None:
    print_heading("Growth")
    rows, targets = [], []
    for what, (prepare, size) in CASES.items():
        runs = {"small": prepare(size), "large": prepare(10 * size)}
        runs["small"]()
        with on_one_core():
            results = compare(lambda name, runs=runs: seconds(runs[name]), list(runs), ROUNDS)
        rows.append([what, f"{size:,}", f"{results['small'] * 1e3:.0f}", f"{results['large']:.1f}"])
        targets.append((f"time for ten times the {what}", results["large"], MOST_GROWTH))
    print_table(["Input", "Number", "ms", "Ten times as many, times as long"], rows)
    print_targets(*targets)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        main()
