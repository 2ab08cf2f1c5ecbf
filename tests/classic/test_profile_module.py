import itertools
import os
import pstats
import runpy
import warnings

import pytest

from everycall import profile
from support import programs
from support.commands import PROJECT, python, write
from support.recording import Clock
from support.samples import SHOP, approximately


def shop_main(clock):
    namespace = {"clock": clock}
    exec(compile(SHOP.format(xray=200, repeats=3), "shop.py", "exec"), namespace)
    return namespace["main"]


def by_name(profiler):
    profiler.create_stats()
    return {label[2]: row for label, row in profiler.stats.items()}


@pytest.mark.parametrize("bias", [0, 0.25])
def test_the_table_equals_that_of_the_standard_module(bias):
    with warnings.catch_warnings(action="ignore"):
        standard = pytest.importorskip("profile")
    tables = []
    for module in standard, profile:
        clock = Clock()
        profiler = module.Profile(clock, bias)
        profiler.runctx("main(); len('')", {"main": shop_main(clock)}, {})
        profiler.create_stats()
        table = approximately(profiler.stats)
        tables.append({label: row for label, row in table.items() if label[0] == "shop.py"})
        assert profiler.stats["", 0, "len"][4] == {("<string>", 1, "<module>"): 1}
    assert tables[0] == tables[1] != {}


def test_a_timer_may_return_a_sequence():
    clock = Clock()
    profiler = profile.Profile(lambda: (clock.now / 4, clock.now * 3 / 4))
    profiler.runcall(shop_main(clock))
    assert by_name(profiler)["xray"][2] == 600
    profile.Profile(os.times).runcall(programs.load(1, Clock()))


@pytest.mark.parametrize("where", ["class", "instance", "constructor"])
def test_the_bias_can_be_set_in_three_places(where):
    class Derived(profile.Profile):
        bias = 2 if where == "class" else 7

    clock = Clock()
    profiler = Derived(clock, 2 if where == "constructor" else None)
    if where == "instance":
        profiler.bias = 2
    profiler.runcall(shop_main(clock))
    assert by_name(profiler)["xray"][2] == 600 - 3 * 2


def test_calibrate_returns_the_cost_of_one_event():
    profiler = profile.Profile(itertools.count().__next__)
    assert profiler.calibrate(1000) == pytest.approx(1, rel=0.01)


def test_the_command_line(here):
    script = write("app.py", "def f(): pass\nf()\nf()\n")
    assert "app.py:1(f)" in python("-m", "everycall.profile", "-s", "calls", script).stdout
    python("-m", "everycall.profile", "-o", "app.prof", script)
    assert [row[1] for label, row in pstats.Stats("app.prof").stats.items() if label[2] == "f"] == [
        2
    ]


def test_old_hooks_are_refused_with_the_way_out():
    with pytest.raises(TypeError, match="define on_call and on_return"):
        type("Old", (profile.Profile,), {"trace_dispatch_call": None})


def derived(name, clock):
    return runpy.run_path(PROJECT / "examples" / "derived_profilers.py")[name](clock)


def test_the_hot_profiler_has_calls_and_self_time():
    clock = Clock()
    profiler = derived("HotProfile", clock)
    profiler.runcall(shop_main(clock))
    names = {label[2]: label for label in profiler.calls}
    assert (
        profiler.calls[names["dispatch"]],
        profiler.self_times[names["dispatch"]],
    ) == pytest.approx((4, 40))
    assert sum(profiler.self_times.values()) == pytest.approx(1000)


def test_the_old_style_profiler_counts_recursive_time_again():
    clock = Clock()

    def descend(depth):
        clock.now += 1
        return depth and descend(depth - 1)

    profiler = derived("OldStyleProfile", clock)
    profiler.runcall(descend, 2)
    (label,) = [label for label in profiler.calls if label[2] == "descend"]
    assert profiler.cumulative_times[label] == pytest.approx(1 + 2 + 3)
    assert profiler.callers[label] == {label: 2}
