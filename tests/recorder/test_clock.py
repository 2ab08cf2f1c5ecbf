import json
from pathlib import Path

import pytest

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
