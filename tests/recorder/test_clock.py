import json
import sys
import time
import types
from pathlib import Path

import pytest

import everycall
from support.commands import preloading
from support.recording import run_python

SUSPENDED = """
    import ctypes, json, os, time
    import everycall
    from everycall._native import model

    machine = ctypes.CDLL(os.environ["LD_PRELOAD"])

    def work():
        end = time.monotonic() + 0.02
        while time.monotonic() < end:
            sum(range(5000))

    def before(): work()
    def after(): work()
    def suspend(): machine.suspend(300)

    true = {}
    with everycall.Profile(bias=0) as profiler:
        for step in (before, suspend, after):
            start = time.monotonic()
            step()
            true[step.__name__] = time.monotonic() - start
    graph = everycall.load(profiler)
    times = {name: (graph[name].cumulative_time, each) for name, each in true.items()}
    print(json.dumps([times, graph.warnings, dict(model.facts(profiler._capture()))]))
"""


def test_a_suspend_is_left_out_of_the_times_and_reported(here):
    environment = preloading(Path(__file__).with_name("suspending_clock.c"))
    times, warnings, facts = json.loads(run_python(SUSPENDED, env=environment))
    for reported, true in times.values():
        assert reported == pytest.approx(true, abs=0.015)
    if facts["clock source"] == "processor counter":
        assert ["suspended" in each for each in warnings] == [True]


@pytest.mark.skipif(sys.platform != "linux", reason="needs an exact clock of CPU time")
def test_the_recorders_work_on_a_new_file_is_not_taken_for_a_wait(tmp_path):
    modules, names = [], {"numbers": list(range(8000))}
    for number in range(300):
        path = tmp_path / ("deep/" * 40) / f"folder_{number}" / "module.py"  # slow to resolve
        path.parent.mkdir(parents=True)
        path.write_text("")
        modules.append(types.FunctionType(compile("-1 in numbers", str(path), "exec"), names))

    def run_all():
        for module in modules:
            assert -1 not in names["numbers"]  # long enough for the CPU clock to be read
            module()

    profiler = everycall.Profile(bias=0)
    start, cpu_start = time.perf_counter(), time.thread_time()
    profiler.runcall(run_all)
    cpu_time = time.thread_time() - cpu_start
    off_cpu = time.perf_counter() - start - cpu_time
    assert everycall.load(profiler)["run_all"].cumulative_blocked_time < off_cpu + 0.1 * cpu_time
