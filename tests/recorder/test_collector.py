"""The garbage collector is a function in our own reports, and none in the classic table."""

import cProfile
import gc
import marshal
import sys
import time

import pytest

import everycall
from support.commands import verb
from support.recording import counts, rows, run_python

COLLECTOR = "<garbage collection>"


@pytest.fixture(autouse=True)
def only_wanted_collections():
    gc.disable()
    gc.collect(0)
    yield
    gc.enable()


def pause():
    time.sleep(0.01)


class Cycle:
    def __init__(self):
        self.me = self

    def __del__(self):
        leaf()


def leaf():
    pass


def collect():
    # Called by C, so that it is no builtin call of its own.
    return [*map(gc.collect, [0])]


def allocate():
    Cycle()
    collect()


def main():
    allocate()
    collect()
    Cycle().__del__()


@pytest.mark.parametrize("options", [{}, {"builtins": False}, {"clock": "cpu"}])
def test_finalizers_run_below_the_collector(options):
    with everycall.Profile(**options) as profiler:
        main()
    graph = everycall.load(profiler)
    collector = graph[COLLECTOR]
    assert collector.calls == 2
    assert [edge.caller for edge in collector.callers] == [graph["collect"]]
    assert [edge.callee for edge in collector.callees] == [graph["Cycle.__del__"]]


@pytest.mark.parametrize("budget", [1, 2, 3, 4, 5, 6, 7, 8, 1000])
def test_the_classic_table_is_that_of_cprofile(budget, tmp_path):
    ours, theirs = everycall.Profile(max_nodes=budget), cProfile.Profile()
    for profiler in ours, theirs:
        gc.collect(0)
        profiler.runcall(main)
    assert counts(ours) == counts(theirs)
    assert COLLECTOR not in [entry.code for entry in ours.getstats()]

    ours.dump_stats(tmp_path / "out.prof")
    assert marshal.loads((tmp_path / "out.prof").read_bytes()).keys() == ours.stats.keys()
    graph = everycall.load(tmp_path / "out.prof")
    assert graph[COLLECTOR].calls == 2
    _, _, self_time, _, callers = rows(ours)["collect"]
    assert self_time == pytest.approx(graph["collect"].self_time + graph[COLLECTOR].self_time)
    assert sum(edge[2] for edge in callers.values()) == pytest.approx(self_time)

    twice = everycall.Stats(str(tmp_path / "out.prof"), str(tmp_path / "out.prof"))
    (row,) = (row for label, row in twice.stats.items() if label[2] == "collect")
    assert {label[2]: edge[2] for label, edge in row[4].items()} == pytest.approx(
        {name: 2 * edge[2] for name, edge in callers.items()}
    )


def test_a_timer_is_read_as_often_as_by_cprofile():
    def readings(kind, function):
        seen = []
        gc.collect(0)
        kind(lambda: seen.append(0) or len(seen)).runcall(function)
        return len(seen)

    ours, theirs = (
        readings(kind, main) - readings(kind, leaf)
        for kind in (everycall.Profile, cProfile.Profile)
    )
    assert ours == theirs


def test_the_programs_callbacks_run_inside_it(monkeypatch):
    phases, failures = [], []

    def watch(phase, details):
        phases.append((phase, details["generation"]))
        pause()

    def fail(phase, details):
        raise KeyError(phase)

    monkeypatch.setattr(sys, "unraisablehook", lambda failure: failures.append(failure.exc_type))
    before = gc.callbacks[:]
    try:
        with everycall.Profile() as profiler:
            assert gc.callbacks == before
            gc.callbacks.clear()
            collect()
            gc.callbacks.extend([fail, watch])
            collect()
    finally:
        gc.callbacks[:] = before
    assert (phases, failures) == ([("start", 0), ("stop", 0)], [KeyError, KeyError])
    collector = everycall.load(profiler)[COLLECTOR]
    assert collector.calls == 2
    assert collector.cumulative_time >= 0.019


def test_a_program_that_imports_gc_later_sees_its_own_list():
    source = """
        import sys, everycall
        with everycall.Profile():
            early = "gc" in sys.modules
            import gc
            print(early, gc.callbacks)
            gc.callbacks.append(lambda phase, _: print(phase))
            gc.collect()
            gc.callbacks.clear()
    """
    assert run_python(source) == "False []\nstart\nstop\n"


def test_collections_do_not_trip_the_gate_on_calls(tmp_path):
    for name, generations in ("old", []), ("new", [0] * 5):
        profiler = everycall.Profile()
        profiler.runcall(lambda: [*map(gc.collect, generations)])  # noqa: B023
        profiler.dump_stats(tmp_path / name)
    assert everycall.load(tmp_path / "new")[COLLECTOR].calls == 5
    changes, _ = verb(
        "diff", tmp_path / "old", tmp_path / "new", "--on", "calls", "--fail-over", "0"
    )
    assert COLLECTOR not in changes


@pytest.mark.parametrize("budget", [20, 1000])
def test_samples_of_a_collection_do_not_blame_the_line(budget):
    def work():
        [*map(gc.collect, [2] * 5)]
        for _ in range(1_000_000):
            pass

    def outer(depth=30):
        return outer(depth - 1) if depth else work()

    held = [[] for _ in range(100_000)]
    profiler = everycall.Profile(lines=True, max_nodes=budget)
    profiler.runcall(outer)
    del held
    function = everycall.load(profiler)["work"]
    first = work.__code__.co_firstlineno + 1
    assert function.lines
    blamed = sum(line.self_time for line in function.lines if line.line == first)
    assert blamed < 0.3 * function.self_time
