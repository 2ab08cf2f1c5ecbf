"""Whole commands, from the start of the interpreter to the saved file: start-up, and processes."""

import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from harness.ratios import compare, on_one_core
from harness.tables import print_heading, print_table, print_targets

POOL = r"""
import multiprocessing, tomllib

def parse(number):
    return len(tomllib.loads("".join(f"[t{at}]\nports = [80, {at}]\n" for at in range(400))))

if __name__ == "__main__":
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        pool.map(parse, range(300))
"""

FIRST_PROFILE = """
import time
from everycall import Profile
start = time.perf_counter()
Profile()
print(time.perf_counter() - start)
"""

DECORATED = """
import everycall, sys, threading, time
handle = everycall.profiled(output="sum.prof")(lambda: sorted([2, 1]))
start = time.perf_counter()
for _ in range(int(sys.argv[1])):
    thread = threading.Thread(target=handle)
    thread.start(), thread.join()
print(time.perf_counter() - start)
"""


def decorator_growth(rounds: int) -> float:
    """How much longer ten times the calls take, each on a thread of its own as in a server."""

    def measure(calls: str) -> float:
        return float(subprocess.check_output([sys.executable, "-c", DECORATED, calls]))

    return compare(measure, ["300", "3000"], rounds)["3000"]


def calibration_milliseconds(rounds: int) -> list[float]:
    """What the first Profile of each of some new processes takes, in order."""
    command = [sys.executable, "-c", FIRST_PROFILE]
    return sorted(float(subprocess.check_output(command)) * 1e3 for _ in range(rounds))


def run_each(commands: dict[str, str], rounds: int) -> dict[str, float]:
    def measure(name: str) -> float:
        start = time.perf_counter()
        subprocess.run([sys.executable, *commands[name].split()], check=True, capture_output=True)
        return time.perf_counter() - start

    results = compare(measure, list(commands), rounds)
    baseline, *others = commands
    rows = [[f"`python {commands[name]}`", f"{results[name]:.2f}"] for name in others]
    print_table(
        [f"Against `python {commands[baseline]}`, {results[baseline] * 1e3:.0f} ms", "ratio"], rows
    )
    return results


def main() -> None:
    print_heading("Commands")
    Path("empty.py").touch()
    Path("pool.py").write_text(POOL)
    targets = []
    with on_one_core():
        for what, output in ("report", ""), ("file", "-o a.prof "):
            commands = {
                "cProfile": f"-m cProfile {output}empty.py",
                "uncalibrated": f"-m everycall --raw {output}empty.py",
                "everycall": f"-m everycall {output}empty.py",
            }
            targets.append(
                (
                    f"start-up with a {what}, calibration aside",
                    run_each(commands, 31)["uncalibrated"],
                    1,
                )
            )
        times = calibration_milliseconds(31)
        targets.append(("calibration in ms, median", times[len(times) // 2], 30))
        targets.append(("calibration in ms, slowest", times[-1], 30))
        targets.append(("`@profiled(output=FILE)`, ten times the calls", decorator_growth(5), 15))
    run_each(
        {
            "unprofiled": "pool.py",
            "everycall": "-m everycall -o a.prof pool.py",
            "no-builtins": "-m everycall --no-builtins -o a.prof pool.py",
        },
        7,
    )
    print_targets(*targets)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        main()
