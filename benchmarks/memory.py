"""Peak memory follows distinct call paths: not calls, profilers, threads or files."""

import contextlib
import subprocess
import sys
import tempfile
from pathlib import Path

import everycall
from harness.tables import print_heading, print_table, print_targets
from workloads import prepare

PROGRAM = """
import everycall, everycall._io.files, everycall._cli.merge, sys, threading

def leaf(): pass

def calls(count):
    with everycall.Profile():
        for _ in range(count // 2): leaf()

def profilers(count):
    for _ in range(count): everycall.Profile().runcall(leaf)

def threads(count):
    with everycall.Profile(scope="process"):
        for _ in range(count):
            thread = threading.Thread(target=leaf)
            thread.start()
            thread.join()

def left(depth): depth and (left(depth - 1), right(depth - 1))
def right(depth): depth and (left(depth - 1), right(depth - 1))

def paths(count):
    with everycall.Profile() as profiler:
        left(count.bit_length() - 1)
    profiler.dump_stats("paths.prof")

def files(count):
    everycall._cli.merge.main(["-o", "sum.prof", *["one.prof"] * count])

def peak():
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))

everycall.Profile()
before = peak()
globals()[sys.argv[1]](int(sys.argv[2]))
print(before / 1024, peak() / 1024)
"""
CASES = {
    "calls": ("events", 10**9),
    "profilers": ("short-lived Profile objects", 100_000),
    "threads": ("short threads", 100_000),
    "paths": ("call paths, at the default budget, saving included", 10_000_000),
    "files": ("merged files", 1000),
}


def peak_megabytes(case: str, count: int) -> tuple[float, float]:
    """Of the process before the work, and after it."""
    command = [sys.executable, "-c", PROGRAM, case, str(count)]
    before, after = subprocess.run(command, capture_output=True, check=True).stdout.split()
    return float(before), float(after)


def main() -> None:
    print_heading("Memory")
    if not Path("/proc/self/status").exists():
        print("This benchmark needs Linux.")
        return
    profiler = everycall.Profile()
    profiler.runcall(prepare(["docutils"])["docutils"])
    profiler.dump_stats("one.prof")
    rows, growths, added = [], [], {}
    for case, (what, count) in CASES.items():
        (_, tenth), (before, whole) = (peak_megabytes(case, each) for each in (count // 10, count))
        rows.append([f"{count:,} {what}", *(f"{each:.1f}" for each in (before, tenth, whole))])
        growths.append(whole / tenth)
        added[case] = whole - before
    print_table(["Peak MB of the process", "before", "a tenth of the work", "all of it"], rows)
    print_targets(
        ("largest growth for ten times the work", max(growths), 1.1),
        ("MB added at the default budget", added["paths"], 128),
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        main()
