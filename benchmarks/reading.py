"""Loading 300 real profiles, sorting them and printing the top 20, against pstats."""

import contextlib
import cProfile
import io
import itertools
import marshal
import pstats
import tempfile
import time
from pathlib import Path
from types import ModuleType

import everycall.pstats
from harness.ratios import compare, on_one_core
from harness.tables import print_heading, print_table, print_targets
from workloads import GROUPS, prepare

FILES = 300
READERS = {"everycall": everycall.pstats, "pstats": pstats}


def report_time(reader: ModuleType, files: list[str]) -> float:
    start = time.perf_counter()
    reader.Stats(*files, stream=io.StringIO()).sort_stats("cumulative").print_stats(20)
    return time.perf_counter() - start


def record_files() -> dict[str, list[str]]:
    """By the profiler that wrote them. Each is a run of its own."""
    runs = prepare([name for name in GROUPS["real"] if name != "sympy-large"]).values()
    files: dict[str, list[str]] = {"cProfile": [], "everycall": []}
    for number, run in zip(range(FILES), itertools.cycle(runs)):
        for module in cProfile, everycall:
            profiler = module.Profile()
            profiler.runcall(run)
            files[module.__name__].append(f"{module.__name__}-{number}.prof")
            profiler.dump_stats(files[module.__name__][-1])
    return files


def enlarged(files: list[str], copies: int) -> str:
    """A profile with that many copies of each function, in different folders."""

    def moved(label: tuple[str, int, str], copy: int) -> tuple[str, int, str]:
        return f"/{copy}/{label[0]}", *label[1:]

    rows = pstats.Stats(*files).stats.items()
    table = {
        moved(label, copy): (*row[:4], {moved(each, copy): edge for each, edge in row[4].items()})
        for copy in range(copies)
        for label, row in rows
    }
    Path(f"{copies}.prof").write_bytes(marshal.dumps(table))
    return f"{copies}.prof"


def main() -> None:
    print_heading("Reading")
    written = record_files()
    rows, targets = [], []
    with on_one_core():
        for writer, files in written.items():
            results = compare(
                lambda name, files=files: report_time(READERS[name], files), list(READERS), 7
            )
            rows.append([writer, f"{results['everycall'] * 1e3:.0f}", f"{results['pstats']:.1f}"])
            targets.append(
                (f"share of pstats's time, {writer}'s files", 1 / results["pstats"], 0.1)
            )
        sizes = [enlarged(written["cProfile"][:8], copies) for copies in (3, 30)]
        growth = compare(lambda path: report_time(everycall.pstats, [path]), sizes, 7)[sizes[1]]
    print_table([f"{FILES} files written by", "everycall, ms", "pstats, times as long"], rows)
    print(f"Ten times the functions take {growth:.1f} times as long.\n")
    print_targets(*targets)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        main()
