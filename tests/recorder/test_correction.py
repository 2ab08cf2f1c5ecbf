import threading

import pytest

import everycall
from everycall._recording import calibration as _calibration
from support import programs
from support.recording import Clock, run_python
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
    assert not [each for each in everycall.load(profiler) if "kernels" in each.file]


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


def test_time_in_c_operators_is_never_taken_for_the_profilers_cost():
    def multiply(number):
        for _ in range(20):
            number * number

    profiler = everycall.Profile()
    profiler.runcall(multiply, 7**20_000)
    corrected, raw = (everycall.load(profiler, raw=raw)["multiply"] for raw in (False, True))
    assert corrected.self_time > 0.98 * raw.self_time


def test_calibration_does_not_use_the_clocks_of_the_program():
    run_python("""
        import time
        for name in ("perf_counter", "perf_counter_ns", "monotonic", "monotonic_ns", "time"):
            setattr(time, name, None)
        import everycall
        with everycall.Profile() as profiler:
            abs(1)
        assert everycall.load(profiler).removed_time > 0
    """)
