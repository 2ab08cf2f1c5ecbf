"""How close each line's share of the time is to the truth, and what sampling lines costs."""

import argparse
import contextlib
import statistics
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import everycall
from everycall._native import model
from harness.profilers import PROFILERS
from harness.ratios import compare, on_one_core
from harness.tables import print_heading, print_table, print_targets

HELPERS = """
import time
numbers = list(range(60, 0, -1))
many = list(range(20000))
def nothing(): pass
def count(n):
    while n: n -= 1
def items(n):
    while n:
        yield n
        n -= 1
def fib(n): return n if n < 2 else fib(n - 1) + fib(n - 2)
"""
ARITHMETIC = "x = " + " + ".join(["i * 3 % 7"] * 12)

# Each program is a loop over these lines.
PROGRAMS = {
    "operators": ["-1 in many", "many + many", "many == many[:]"],
    "long phases": ["for _ in many: nothing()", "for j in many: j * j % 7", "count(20000)"],
    "tiny calls": ["nothing(); nothing(); nothing(); nothing()", ARITHMETIC, "count(10)"],
    "tiny builtins": ["abs(i); abs(i); abs(i); abs(i); abs(i)", ARITHMETIC, "sorted(numbers)"],
    "generators": ["for _ in items(300): pass", "sum(j for j in numbers)", "count(300)"],
    "recursion": ["fib(12)", "count(1000)", "for j in range(500): j * j"],
    "blocking": ["time.sleep(0.001)", "count(40000)", "-1 in many"],
}
FIRST_LINE = 3


def compile_loop(lines: list[str]) -> Callable[[int], None]:
    namespace: dict[str, Any] = {}
    exec(HELPERS, namespace)
    body = "".join(f"        {line}\n" for line in lines)
    exec(f"def loop(n):\n    for i in range(n):\n{body}", namespace)
    loop: Callable[[int], None] = namespace["loop"]
    return loop


def seconds_of(run: Callable[..., object], *arguments: object) -> float:
    start = time.perf_counter()
    run(*arguments)
    return time.perf_counter() - start


def rounds_for(loop: Callable[[int], None], seconds: float) -> int:
    rounds = 1
    while (taken := seconds_of(loop, rounds)) < 0.005:
        rounds *= 2
    return max(1, round(rounds * seconds / taken))


def shares(times: list[float]) -> list[float]:
    return [100 * each / sum(times) for each in times]


def recorded_seconds_of(loop: Callable[[int], None], rounds: int) -> float:
    profiler = everycall.Profile()
    profiler.runcall(loop, rounds)
    return sum(track["time"] for track in model.tracks(profiler._capture()))


def shares_apart(lines: list[str], time_loop: Callable[..., float]) -> list[float]:
    """Each line runs in a loop of its own, in turn with the others."""
    rounds = rounds_for(compile_loop(lines), 0.01)
    empty, *loops = (compile_loop([line]) for line in ["pass", *lines])
    turns = [
        shares([time_loop(loop, rounds) - time_loop(empty, rounds) for loop in loops])
        for _ in range(25)
    ]
    return shares([statistics.median(column) for column in zip(*turns, strict=True)])


def sampled_shares(lines: list[str], seconds: float) -> list[float]:
    loop = compile_loop(lines)
    rounds = rounds_for(loop, seconds)
    profiler = everycall.Profile(lines=True)
    profiler.runcall(loop, rounds)
    rows = model.lines(profiler._capture())
    times = {row["line"]: row["cumulative_time"] for row in rows if row["function"] == "loop"}
    return shares([times.get(FIRST_LINE + at, 0) for at in range(len(lines))])


def report_accuracy(seconds: float) -> float:
    """The "recorded" shares are the exact corrected times of the lines, each profiled apart. As
    far as they differ from the truth, the error is the correction's and not the sampler's."""
    rows, worst = [], 0.0
    for name, lines in PROGRAMS.items():
        true, recorded = shares_apart(lines, seconds_of), shares_apart(lines, recorded_seconds_of)
        sampled = sampled_shares(lines, seconds)
        error = max(abs(one - other) for one, other in zip(true, sampled, strict=True))
        worst = max(worst, error)
        cells = [" ".join(f"{share:4.1f}" for share in each) for each in (true, recorded, sampled)]
        rows.append([name, *cells, f"{error:.1f}"])
    print_table(["Shares of lines, %", "true", "recorded", "sampled", "largest error"], rows)
    return worst


def descend(depth: int, then: Callable[[], object]) -> None:
    if depth:
        descend(depth - 1, then)
    else:
        then()


@contextlib.contextmanager
def idle_threads(count: int, depth: int) -> Iterator[None]:
    arrived, leave = threading.Semaphore(0), threading.Event()

    def wait() -> None:
        arrived.release()
        leave.wait()

    threads = [threading.Thread(target=descend, args=(depth, wait)) for _ in range(count)]
    for thread in threads:
        thread.start()
        arrived.acquire()
    try:
        yield
    finally:
        leave.set()
        for thread in threads:
            thread.join()


def measure(work: Callable[[], object], threads: int, depth: int, name: str) -> float:
    profiler = PROFILERS[name](True)
    profiler.enable()
    with idle_threads(threads, depth):
        seconds = seconds_of(descend, depth, work)
    profiler.disable()
    return seconds


def report_cost(rounds: int) -> float:
    """On one core, where the program pays for all that the sampler does."""
    loop = compile_loop(PROGRAMS["recursion"])
    work = partial(loop, rounds_for(loop, 0.05))
    added = {}
    with on_one_core():
        for threads, depth in [(0, 5), (0, 200), (100, 200)]:
            ratios = compare(partial(measure, work, threads, depth), ["everycall", "lines"], rounds)
            added[f"{threads} idle threads, stacks {depth} deep"] = 100 * (ratios["lines"] - 1)
    print_table(["Time that lines add", "%"], [[name, f"{x:.1f}"] for name, x in added.items()])
    return max(added.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="shorter runs and fewer rounds")
    quick = parser.parse_args().quick
    print_heading("Lines")
    print_targets(
        ("largest error, points", report_accuracy(0.5 if quick else 2), 5),
        ("time added, %", report_cost(5 if quick else 41), 2),
    )


if __name__ == "__main__":
    main()
