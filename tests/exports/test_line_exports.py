"""Sampled lines, as pprof and callgrind_annotate show them."""

import re
import runpy
import subprocess
import sys
import time

import pytest

import everycall
from everycall._native import model
from support.commands import needs, verb

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="lines are sampled on Linux")

SOURCE = """\
import time
items = [0] * 300_000
def wait(seconds):
    time.sleep(seconds)
def main():
    wait(0.005)
    wait(0.015)
    return 1 in items
"""


@pytest.fixture
def recorded(here):
    """Writes app.prof, and returns main's rows by line, and its row of the classic table."""
    (here / "app.py").write_text(SOURCE)
    main = runpy.run_path(str(here / "app.py"))["main"]
    profiler = everycall.Profile(lines=True)
    deadline = time.monotonic() + 30
    rows = {}
    while not {6, 7, 8} <= set(rows):
        assert time.monotonic() < deadline
        profiler.runcall(main)
        found = model.lines(profiler._capture())
        rows = {row["line"]: row for row in found if row["function"] == "main"}
    profiler.dump_stats("app.prof")
    return rows, next(row for key, row in profiler.stats.items() if key[2] == "main")


def tool(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout


@needs("go")
def test_pprof_has_stacks_of_lines_and_exact_totals(recorded):
    rows, (_, _, own, cumulative, _) = recorded
    verb("export", "-o", "a.pb.gz", "app.prof")
    command = ["go", "tool", "pprof", "-top", "-unit=ns", "-nodefraction=0"]

    def times(text, name):
        found = re.search(rf"(?m)^ *(\d+)\S* +\S+ +\S+ +(\d+)\S* +\S+ +{name}$", text)
        return [int(each) / 1e9 for each in found.groups()]

    by_function = tool(*command, "a.pb.gz")
    assert times(by_function, "app.main") == pytest.approx([own, cumulative], abs=1e-8)
    by_line = tool(*command, "-lines", "a.pb.gz")
    for line in (6, 7, 8):
        shown = times(by_line, rf"app.main \S*app.py:{line}")
        assert shown[0] == pytest.approx(rows[line]["self_time"], abs=1e-6)
        assert shown[1] == pytest.approx(rows[line]["cumulative_time"], abs=cumulative / 4)


@needs("callgrind_annotate")
def test_callgrind_annotate_shows_lines_and_their_calls(recorded):
    rows, (_, calls, own, cumulative, _) = recorded
    verb("export", "-o", "callgrind.out.1", "app.prof")
    text = tool("callgrind_annotate", "--auto=yes", "callgrind.out.1").replace(",", "")
    shown = int(re.search(r"(\d+) \(.*\) +return 1 in items", text)[1]) / 1e9
    assert shown == pytest.approx(rows[8]["self_time"], abs=1e-8)
    sites = re.findall(r"wait\(0.0\d+\)\n *(\d+) .*=> .*app.wait \((\d+)x\)", text)
    assert len(sites) == 2
    assert sum(int(count) for _, count in sites) == 2 * calls
    assert sum(int(cost) for cost, _ in sites) / 1e9 == pytest.approx(cumulative - own, abs=1e-8)
