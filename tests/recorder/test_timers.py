"""A user's timer may do anything, and the program still goes on."""

import gc
import itertools
import sys
import threading
import time

import pytest

import everycall
from support.recording import Clock, calls, rows


def work():
    return [abs(number) for number in range(3)]


@pytest.fixture
def unraisable(monkeypatch):
    seen = []
    monkeypatch.setattr(sys, "unraisablehook", lambda event: seen.append(event.exc_type))
    return seen


@pytest.mark.parametrize(("step", "unit", "seconds"), [(1.5, 0.0, 1.5), (3, 0.0, 3), (3, 0.5, 1.5)])
def test_readings_are_seconds_or_whole_units(step, unit, seconds):
    clock = Clock()

    def job():
        clock.now += step

    profiler = everycall.Profile(clock, unit)
    profiler.runcall(job)
    assert rows(profiler)["job"][2:4] == (seconds, seconds)


@pytest.mark.parametrize(
    "timer",
    [lambda: 1 / 0, lambda: "soon", lambda: None, lambda: float("nan"), lambda: 10**400, 7],
)
@pytest.mark.parametrize("unit", [0.0, 1.0])
def test_a_broken_timer_is_reported_once_and_the_counts_stay_right(unraisable, timer, unit):
    profiler = everycall.Profile(timer, unit)
    assert profiler.runcall(work) == [0, 1, 2]
    assert len(unraisable) == 1
    with pytest.warns(RuntimeWarning, match="The timer failed"):
        assert calls(profiler)["<built-in method builtins.abs>"] == 3


@pytest.mark.filterwarnings("error")
def test_the_profile_is_saved_though_its_warning_is_an_error(unraisable, tmp_path):
    profiler = everycall.Profile(lambda: 1 / 0)
    profiler.runcall(work)
    with pytest.raises(RuntimeWarning, match="The timer failed"):
        profiler.dump_stats(tmp_path / "saved.prof")
    assert everycall.load(tmp_path / "saved.prof")["abs"].calls == 3


def test_a_broken_timer_leaves_the_programs_exception_alone(unraisable):
    with pytest.raises(KeyError):
        everycall.Profile(lambda: 1 / 0).runcall(lambda: {}.pop("missing"))
    assert unraisable == [ZeroDivisionError]


ACTIONS = {
    "disable": lambda profiler: profiler.disable(),
    "enable": lambda profiler: profiler.enable(),
    "clear": lambda profiler: profiler.clear(),
    "getstats": lambda profiler: profiler.getstats(),
    "create_stats": lambda profiler: profiler.create_stats(),
    "restart": lambda profiler: (profiler.disable(), profiler.clear(), profiler.enable()),
    "set up anew": lambda profiler: (profiler.disable(), profiler.__init__(bias=0)),
    "another": lambda profiler: everycall.Profile(bias=0).runcall(work),
    "collect": lambda profiler: gc.collect(0),
}


@pytest.mark.parametrize("scope", ["thread", "process", "task"])
@pytest.mark.parametrize("action", ACTIONS)
def test_a_timer_may_call_back_into_its_profiler(unraisable, action, scope):
    for period in (1, 2, 3, 5):
        readings = itertools.count()

        def timer():
            now = next(readings)  # noqa: B023
            if now % period == 0 and now < 50:  # noqa: B023
                ACTIONS[action](profiler)  # noqa: B023
            return now

        profiler = everycall.Profile(timer, scope=scope)
        assert profiler.runcall(work) == [0, 1, 2]
        profiler.disable()
        assert all(entry.callcount <= 3 for entry in profiler.getstats())
    assert unraisable == []


@pytest.mark.parametrize("reading", range(4))
def test_a_profiler_that_a_timer_starts_gets_real_times(reading):
    readings = itertools.count()
    real = everycall.Profile(bias=0)

    def timer():
        if next(readings) == reading:
            real.enable()
        return 0

    began = time.perf_counter()
    everycall.Profile(timer).runcall(work)
    real.disable()
    elapsed = time.perf_counter() - began
    assert 0 < sum(entry.inlinetime for entry in real.getstats()) < elapsed


def test_a_timer_may_drop_the_last_reference_to_its_profiler():
    holder = []

    def timer():
        holder.clear()
        sys.setprofile(None)
        return 0

    holder.append(everycall.Profile(timer))
    holder[0].enable()
    assert work() == [0, 1, 2]
    assert not holder


def test_a_timer_that_lets_other_threads_run_loses_no_call():
    def timer():
        threading.Event().wait(0.00001)
        return 0

    threads = [threading.Thread(target=work) for _ in range(8)]
    with everycall.Profile(timer, scope="process") as profiler:
        for thread in threads:
            thread.start()
        for thread in threads:
            thread.join()
    assert calls(profiler)["work"] == 8
