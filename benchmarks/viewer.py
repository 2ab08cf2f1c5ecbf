"""How long Chromium takes to open and draw a real profile of 200,000 call paths."""

import contextlib
import runpy
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import everycall
from harness.tables import print_heading, print_table, print_targets

NODES = 200_000
BROWSER = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "support" / "browser.py"))
AFTER_DRAWING = "requestAnimationFrame(() => setTimeout(() => arguments[0](performance.now())))"


def record() -> int:
    """Returns the number of call paths."""
    with everycall.Profile(max_nodes=NODES) as profiler:
        import sympy

        x = sympy.Symbol("x")
        for function in sympy.sin, sympy.cos:
            sympy.simplify(sympy.integrate(x**2 * sympy.exp(x) * function(x), x))
    profiler.dump_stats("large.prof")
    return sum(1 for _ in everycall.load("large.prof").tree.walk())


def main() -> None:
    print_heading("Viewer")
    if not BROWSER["is_installed"]():
        print("This benchmark needs chromium and chromedriver.")
        return
    nodes = record()
    page = Path("large.html").absolute()
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "everycall", "export", "-o", page, "large.prof"],
        check=True,
        capture_output=True,
    )
    writing = time.perf_counter() - start
    openings = []
    for _ in range(5):
        with BROWSER["start"]() as driver:
            driver.get(page.as_uri())
            openings.append(driver.execute_async_script(AFTER_DRAWING) / 1e3)
            if not driver.find_elements("css selector", ".frame"):
                raise SystemExit("the page drew nothing")
    opening = statistics.median(openings)
    row = [f"{nodes:,}", f"{page.stat().st_size / 1e6:.1f}", f"{writing:.2f}", f"{opening:.2f}"]
    print_table(["Call paths", "page, MB", "writing, s", "opening, s"], [row])
    print_targets(("seconds to open", opening, 2))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        main()
