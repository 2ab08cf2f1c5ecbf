"""How long Chromium takes to open, zoom and search a real profile of 200,000 call paths."""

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
ROUNDS = 3
BROWSER = runpy.run_path(str(Path(__file__).parents[1] / "tests" / "support" / "browser.py"))
AFTER_DRAWING = "requestAnimationFrame(() => setTimeout(() => arguments[0](performance.now())))"
# Each returns the milliseconds from the user's action until the result has been drawn.
TIMED = """
    const done = arguments[1], shown = () => document.querySelector("main").innerHTML;
    const before = shown();
    requestAnimationFrame(() => setTimeout(() => {
        const start = performance.now();
        %s
        requestAnimationFrame(() => setTimeout(() => {
            const time = performance.now() - start;
            done(shown() === before ? null : time);
        }));
    }));
"""
ZOOM = (
    TIMED
    % """
    const frames = document.querySelectorAll("#graph .frame.tinted");
    frames[Math.min(arguments[0], frames.length - 1)].click();
"""
)
SEARCH = (
    TIMED
    % """
    const box = document.getElementById("search");
    box.value = arguments[0];
    box.dispatchEvent(new Event("input"));
"""
)
# The first screen, and the most that the page can be asked to draw.
FRAGMENTS = {"first screen": "", "unfolded flame graph": "#view=flame&unfold=1"}


def record() -> int:
    """Returns the number of call paths."""
    with everycall.Profile(max_nodes=NODES) as profiler:
        import sympy

        x = sympy.Symbol("x")
        for function in sympy.sin, sympy.cos:
            sympy.simplify(sympy.integrate(x**2 * sympy.exp(x) * function(x), x))
    profiler.dump_stats("large.prof")
    return sum(1 for _ in everycall.load("large.prof").tree.walk())


def measure(address: str) -> tuple[float, float, float]:
    """The seconds to open in a new browser, and the slowest search and zoom in milliseconds."""
    with BROWSER["start"]() as driver:
        driver.get(address)
        opening = driver.execute_async_script(AFTER_DRAWING) / 1e3
        searches = [driver.execute_async_script(SEARCH, words) for words in ("s", "expand", "")]
        zooms = [driver.execute_async_script(ZOOM, frame) for frame in (1, 2, 3)]
    if None in searches + zooms:
        raise SystemExit("a search or a zoom changed nothing on the page")
    return opening, max(searches), max(zooms)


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
    size = page.stat().st_size / 1e6
    print_table(
        ["Call paths", "page, MB", "writing, s"], [[f"{nodes:,}", f"{size:.1f}", f"{writing:.2f}"]]
    )
    medians = {}
    for name, fragment in FRAGMENTS.items():
        runs = [measure(page.as_uri() + fragment) for _ in range(ROUNDS)]
        medians[name] = [statistics.median(column) for column in zip(*runs, strict=True)]
    print_table(
        ["View", "opening, s", "search, ms", "zoom, ms"],
        [
            [name, f"{opening:.2f}", f"{search:.0f}", f"{zoom:.0f}"]
            for name, (opening, search, zoom) in medians.items()
        ],
    )
    opening, search, zoom = map(max, zip(*medians.values(), strict=True))
    print_targets(
        ("seconds to open", opening, 2), ("ms to search", search, 100), ("ms to zoom", zoom, 100)
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        main()
