import sys
import threading

import pytest

import everycall
from everycall import _calibration
from support import programs
from support.recording import Clock
from support.samples import SHOP, record


def test_a_bias_comes_off_each_event():
    graph = everycall.load(record(SHOP.format(xray=200, repeats=3), bias=0.001))
    assert graph["xray"].self_time == pytest.approx(0.600 - 0.003)
    assert graph["dispatch"].self_time == pytest.approx(0.040 - 0.008)
    assert graph.total_time + graph.removed_time == pytest.approx(1)


@pytest.mark.parametrize(
    "options", [{}, {"bias": 1}, {"max_nodes": 5}, {"clock": "cpu"}, {"builtins": False}], ids=str
)
def test_corrected_times_are_never_negative_and_add_up(options):
    for seed in range(10):
        profiler = everycall.Profile(**options)
        profiler.runcall(programs.load(seed, Clock()))
        graph = everycall.load(profiler)
        assert graph.removed_time > 0
        assert min(each.self_time for each in (*graph.functions, *graph.edges)) >= 0
        assert graph.tree.cumulative_time == pytest.approx(graph.total_time, rel=0.02, abs=1e-7)
        assert everycall.Stats(profiler).total_tt == pytest.approx(graph.total_time)
        raw = everycall.load(profiler, raw=True)
        assert raw.total_time == pytest.approx(graph.total_time + graph.removed_time, abs=1e-6)


@pytest.mark.parametrize("options", [{"bias": 0}, {"timer": Clock()}])
def test_nothing_is_removed_with_no_bias_or_a_users_timer(options):
    profiler = everycall.Profile(**options)
    profiler.runcall(programs.load(1, Clock()))
    assert everycall.load(profiler).removed_time == 0


def test_calibration_runs_once(monkeypatch):
    everycall.Profile()
    monkeypatch.setattr(_calibration, "_calibrate", lambda *mode: pytest.fail("calibrated again"))
    with everycall.Profile() as profiler:
        pass
    assert not [each for each in everycall.load(profiler) if "_kernels" in each.file]


def test_the_cpu_clock_leaves_out_the_work_of_other_threads():
    def crunch():
        sum(range(3_000_000))

    def wait():
        thread = threading.Thread(target=crunch)
        thread.start()
        thread.join()

    profiler = everycall.Profile(clock="cpu", scope="process")
    profiler.runcall(wait)
    graph = everycall.load(profiler)
    assert graph["crunch"].cumulative_time > graph["Thread.join"].cumulative_time


def removed_share(source):
    """Of one function's time, when instructions are said to cost a nanosecond and half of it."""
    namespace = {}
    exec(f"def function(items):\n    {source}", namespace)
    clock = Clock()

    class Slow:
        def __iter__(self):
            return iter(range(3))

    profiler = everycall.Profile(lambda: setattr(clock, "now", clock.now + 1) or clock.now)
    profiler._set_costs(instruction=(1e-9,), bytecode_share=0.5)
    profiler.runcall(namespace["function"], Slow())
    times = (everycall.load(profiler, raw=raw)["function"].self_time for raw in (False, True))
    return round(1 - next(times) / next(times), 3)


@pytest.mark.skipif(sys.version_info >= (3, 12), reason="only 3.11 slows bytecode")
@pytest.mark.parametrize(
    ("source", "share"),
    [
        ("for item in items: item += 1", 0.5),
        ("for item in items: item > 9 and abs(item)", 0.5),
        ("for item in items: abs(item)", 0),
        ("for item in items: item in (1, 2)", 0),
        ("return [*items]", 0),
    ],
)
def test_only_a_loop_without_events_is_taken_for_slowed_bytecode(source, share):
    assert removed_share(source) == share
