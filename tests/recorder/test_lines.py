"""The line sampler on running programs. Shares of time are the benchmark's matter; here a program
stays on a line until the sampler has seen it, so that a loaded machine only makes a test longer."""

import asyncio
import gc
import os
import shutil
import subprocess
import sys
import threading
import time

import pytest

import everycall
from everycall._native import model
from support.recording import run_python

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="lines are sampled on Linux")

NAP = 0.01


def lines(profiler):
    """By the last part of the function's name, and the line."""
    rows = model.lines(profiler._capture())
    return {(row["function"].rpartition(".")[2], row["line"]): row for row in rows}


def place(function, offset):
    return function.__name__, function.__code__.co_firstlineno + offset


def sample_until(profiler, run, *places):
    deadline = time.monotonic() + 30
    while not set(places) <= set(found := lines(profiler)):
        assert time.monotonic() < deadline, (places, list(found))
        run()
    return found


def sample(function, *places, **options):
    profiler = everycall.Profile(lines=True, **options)
    return sample_until(profiler, lambda: profiler.runcall(function), *places)


def sampler_threads():
    def name(task):
        try:
            with open(f"/proc/self/task/{task}/comm") as file:
                return file.read()
        except OSError:
            return ""

    return [name(task) for task in os.listdir("/proc/self/task")].count("everycall lines\n")


def nap():
    time.sleep(NAP)


def search(items=[0] * 300_000):
    found = 1 in items
    nap()
    return found


@pytest.mark.parametrize("builtins", [True, False])
def test_lines_divide_the_exact_times_of_their_function(builtins):
    profiler = everycall.Profile(lines=True, builtins=builtins)
    places = place(search, 1), place(search, 2), place(nap, 1)
    found = sample_until(profiler, lambda: profiler.runcall(search), *places)
    profiler.create_stats()
    _, _, own, cumulative, _ = next(
        row for key, row in profiler.stats.items() if key[2] == "search"
    )
    rows = [row for (name, _), row in found.items() if name == "search"]
    assert sum(row["self_time"] for row in rows) == pytest.approx(own)
    assert sum(row["cumulative_time"] for row in rows) == pytest.approx(cumulative)
    assert found[places[1]]["cumulative_time"] >= NAP
    assert not [name for name, _ in found if name in ("runcall", "sample_until")]


def test_lines_are_off_unless_asked_for_and_go_with_no_timer():
    profiler = everycall.Profile()
    profiler.runcall(nap)
    assert lines(profiler) == {}
    with pytest.raises(ValueError, match="timer"):
        everycall.Profile(time.monotonic, lines=True)


def descend(depth):
    if depth:
        return descend(depth - 1)
    return time.sleep(NAP)


def test_a_recursive_line_counts_once():
    found = sample(lambda: descend(200), place(descend, 2), place(descend, 3))
    outer = next(row for (name, _), row in found.items() if name == "<lambda>")
    assert found[place(descend, 2)]["samples"] <= outer["samples"]
    assert NAP <= found[place(descend, 2)]["cumulative_time"] <= outer["cumulative_time"] * 1.001


def test_a_very_deep_stack_keeps_its_innermost_lines():
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(5000)
    try:
        sample(lambda: descend(3000), place(descend, 3))
    finally:
        sys.setrecursionlimit(limit)


def test_a_full_tree_keeps_the_innermost_lines():
    sample(lambda: descend(50), place(descend, 3), max_nodes=10)


def test_generators():
    def produce():
        yield 1
        yield nap()

    def consume():
        for _ in produce():
            pass

    sample(consume, place(consume, 1), place(produce, 2))


def test_a_task_gets_only_its_own_lines():
    profiler = everycall.Profile(scope="task", lines=True)

    async def mine():
        await asyncio.sleep(0)
        nap()

    async def other():
        time.sleep(NAP)

    async def main():
        task = asyncio.create_task(other())
        with profiler:
            await mine()
        await task

    found = sample_until(profiler, lambda: asyncio.run(main()), place(mine, 2))
    assert "other" not in {name for name, _ in found}


def test_greenlets():
    greenlet = pytest.importorskip("greenlet")

    def child(parent):
        parent.switch()
        nap()

    def main():
        other = greenlet.greenlet(child)
        other.switch(greenlet.getcurrent())
        nap()
        other.switch()

    sample(main, place(child, 2), place(main, 3))


@pytest.mark.parametrize("scope", ["thread", "process"])
def test_threads(scope):
    def main():
        thread = threading.Thread(target=nap)
        thread.start()
        thread.join()

    wanted = [place(nap, 1)] if scope == "process" else []
    found = sample(main, place(main, 3), *wanted, scope=scope)
    assert (place(nap, 1) in found) == (scope == "process")


def test_several_profilers_share_one_thread_that_ends_with_them():
    outer, inner = everycall.Profile(lines=True), everycall.Profile(lines=True)

    def both():
        inner.runcall(nap)
        assert sampler_threads() <= 1

    sample_until(inner, lambda: outer.runcall(both), place(nap, 1))
    sample_until(outer, lambda: outer.runcall(both), place(both, 1), place(nap, 1))
    assert "both" not in {name for name, _ in lines(inner)}
    assert sampler_threads() == 0


def test_the_cpu_clock_leaves_out_the_line_that_is_blocked():
    def main():
        descend(0)
        sum(range(2_000_000))

    found = sample(main, place(main, 2), clock="cpu")
    assert found.get(place(main, 1), {"cumulative_time": 0})["cumulative_time"] < NAP / 2


def test_code_that_is_freed_keeps_its_lines():
    def main():
        namespace = {"nap": nap}
        exec("\n" * 700 + "def brief():\n" + "    x = 1\n" * 300 + "    nap()\nbrief()", namespace)
        namespace.clear()
        gc.collect(0)

    sample(main, ("brief", 1002), ("<module>", 1003))


def test_frames_code_and_threads_that_vanish_are_safe():
    source = """
        import everycall, threading, time
        from everycall._native import model
        def churn():
            namespace = {}
            exec("def f(n):\\n    return n and sum(x for x in [f(n - 1)])\\nf(200)", namespace)
        with everycall.Profile(lines=True, scope="process") as profiler:
            end = time.monotonic() + 0.3
            while time.monotonic() < end:
                thread = threading.Thread(target=churn)
                thread.start()
                churn()
                thread.join()
        rows = model.lines(profiler._capture())
        assert {row["line"] for row in rows if row["function"] == "f"} <= {1, 2}
        everycall.Profile(lines=True).enable()  # and the interpreter ends with one running
    """
    run_python(source)


def test_a_fork_gives_no_warning_and_both_sides_go_on():
    source = """
        import everycall, os, time
        from everycall._native import model
        os.register_at_fork(after_in_parent=lambda: [None for _ in range(9)])
        def parent(): time.sleep(0.01)
        def child(): time.sleep(0.01)
        profiler = everycall.Profile(lines=True)
        profiler.enable()
        os.register_at_fork(after_in_parent=lambda: [None for _ in range(9)])
        process = os.fork()
        own = parent if process else child
        end = time.monotonic() + 30
        while own.__name__ not in {row["function"] for row in model.lines(profiler._capture())}:
            assert time.monotonic() < end
            own()
        profiler.disable()
        assert len(os.listdir("/proc/self/task")) == 1
        assert not process or os.wait()[1] == 0
    """
    run_python(source, "-W", "always")


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_a_refused_read_is_reported(tmp_path):
    library = tmp_path / "refuse.so"
    source = os.path.join(os.path.dirname(__file__), "refusing_reads.c")
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source], check=True)
    program = f"""
        import ctypes, everycall, time
        from everycall._native import model
        if ctypes.CDLL({str(library)!r}).refuse_reads() == 0:
            profiler = everycall.Profile(lines=True)
            end = time.monotonic() + 30
            while not (found := dict(model.facts(profiler._capture())).get("warning")):
                assert time.monotonic() < end
                profiler.runcall(lambda: time.sleep(0.01))
            assert model.lines(profiler._capture()) == []
            print(found)
    """
    if not (output := run_python(program)):
        pytest.skip("seccomp filters are not available")
    assert "Lines are missing" in output
    assert "process_vm_writev" in output
