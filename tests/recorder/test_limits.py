"""Deep stacks, many paths and many threads, in bounded memory."""

import sys
import threading

import pytest

import everycall
from support.recording import calls, rows, run_python, tracks


@pytest.mark.parametrize("options", ["", "builtins=False", "max_nodes=100", "timeline=True"])
@pytest.mark.parametrize("where", ["main", "thread"])
def test_recursion_100000_deep(tmp_path, options, where):
    output = run_python(
        f"""
        import everycall, sys, threading
        sys.setrecursionlimit(101_000)
        def down(depth): return depth and 1 + down(depth - 1)
        def main():
            profiler = everycall.Profile({options})
            print(profiler.runcall(down, 100_000))
            profiler.dump_stats("deep.prof")
            print(everycall.Stats("deep.prof").stats["<string>", 4, "down"][:2])
        threading.stack_size(256 * 1024)
        main() if {where == "main"} else threading.Thread(target=main).start()
        """,
        cwd=tmp_path,
    )
    assert output == "100000\n(1, 100001)\n"


@pytest.mark.parametrize("builtins", [True, False])
def test_a_recursion_error_keeps_the_stack_balanced(builtins):
    def endless():
        endless()

    def after():
        pass

    def main():
        try:  # noqa: SIM105
            endless()
        except RecursionError:
            pass
        after()

    profiler = everycall.Profile(builtins=builtins)
    profiler.runcall(main)
    assert rows(profiler)["after"][4].keys() == {"main"}
    assert rows(profiler)["endless"][0] == 1


def left(depth):
    if depth:
        left(depth - 1)
        right(depth - 1)


def right(depth):
    if depth:
        left(depth - 1)
        right(depth - 1)


def test_a_path_for_each_call_stays_within_the_budget():
    profiler = everycall.Profile(max_nodes=1000)
    profiler.runcall(left, 14)
    assert calls(profiler) == {"left": 2**14, "right": 2**14 - 1}
    # Each node can have one more child, which stands for all that was cut below it.
    assert 1000 <= tracks(profiler)[0]["nodes"] <= 2001


def test_finished_threads_are_added_up_and_keep_their_counts():
    with everycall.Profile(scope="process") as profiler:
        for _ in range(1000):
            thread = threading.Thread(target=left, args=(1,))
            thread.start()
            thread.join()
    assert calls(profiler)["right"] == 1000
    names = [track["thread"] for track in tracks(profiler)]
    assert len(names) < 300
    assert "other finished threads" in names


@pytest.mark.skipif(sys.version_info < (3, 13), reason="only later versions count in 24 bits")
def test_profilers_still_start_when_the_interpreter_runs_out_of_changes_of_events():
    output = run_python("""
        import everycall, sys
        def leaf(): abs(1)
        profilers = [everycall.Profile(builtins=builtins) for builtins in (False, True)]
        for _ in range(2**23 - 500):
            sys.monitoring.restart_events()  # uses up two changes
        for _ in range(1000):
            for profiler in profilers:
                profiler.runcall(leaf)
                leaf()
        print([(each["leaf"].calls, "abs" in each) for each in map(everycall.load, profilers)])
    """)
    assert output == "[(1000, False), (1000, True)]\n"


def test_deep_recursion_is_counted_once_under_a_timer_in_python():
    """On 3.11 the hooks change on the way down, and the timer's frame is too deep first."""
    output = run_python("""
        import sys, everycall
        sys.setrecursionlimit(21_000)
        def down(n): n and down(n - 1)
        profiler = everycall.Profile(lambda: 0.0)
        profiler.runcall(down, 20_000)
        print(everycall.load(profiler)["down"].calls)
    """)
    assert output == "20001\n"
