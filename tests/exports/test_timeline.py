import json
from collections import Counter, defaultdict

import pytest

import everycall
from support import programs
from support.commands import profile_program, verb
from support.recording import Clock
from support.samples import shop


def trace_of(path):
    output, notes = verb("export", "--format", "chrome", "-o", "-", path)
    return json.loads(output)["traceEvents"], notes


def replay(events):
    """Calls, resumes, self and cumulative microseconds, by function."""
    table = defaultdict(Counter)
    stack, last = [], 0
    for event in events:
        if event["ph"] not in "BE":
            continue
        if stack:
            table[stack[-1]]["self"] += event["ts"] - last
        for name in set(stack):
            table[name]["cumulative"] += event["ts"] - last
        last = event["ts"]
        if event["ph"] == "B":
            stack.append(event["name"])
            table[event["name"]][event["cat"]] += 1
        else:
            stack.pop()
    assert not stack
    return table


@pytest.mark.parametrize("options", [{}, {"max_nodes": 3}, {"timer": None, "bias": 0}], ids=str)
def test_replaying_a_complete_log_gives_the_same_table(here, options):
    for seed in range(10):
        clock = Clock()
        profiler = everycall.Profile(
            **{"timer": clock, "timeunit": 0.001, "timeline": True} | options
        )
        profiler.runcall(programs.load(seed, clock))
        profiler.dump_stats("a.prof")
        table = replay(trace_of("a.prof")[0])
        graph = everycall.load("a.prof")
        assert set(table) == {each.name for each in graph}
        for each in graph:
            row = table[each.name]
            assert (row["call"], row["resume"]) == (each.calls, each.resumes)
            times = pytest.approx(
                (each.self_time * 1e6, each.cumulative_time * 1e6),
                abs=0.5,
                rel=0.01 * (len(options) == 2),
            )
            assert (row["self"], row["cumulative"]) == times


def test_short_calls_can_be_left_out(here):
    events, notes = trace_of(shop(timeline=True, timeline_min_duration=0.15))
    assert set(replay(events)) == {"shop.main", "shop.alpha", "shop.dispatch", "shop.xray"}
    assert "8 calls under the minimum duration" in notes


def test_a_full_buffer_is_reported_and_the_table_stays_whole(here):
    events, notes = trace_of(shop(timeline=True, timeline_max_events=6))
    assert sum(row["call"] for row in replay(events).values()) == 3
    assert "13 calls were dropped" in notes
    assert everycall.load("shop.prof")["xray"].calls == 3


def test_each_thread_and_process_has_a_track_on_one_time_axis(here):
    profile_program(
        """
        import multiprocessing, threading
        def work(): pass
        if __name__ == "__main__":
            context = multiprocessing.get_context("spawn")
            for make in threading.Thread, context.Process, threading.Thread:
                worker = make(target=work)
                worker.start()
                worker.join()
    """,
        "--timeline",
    )
    starts = [event for event in trace_of("app.prof")[0] if event.get("name") == "app.work"]
    first, second, third = sorted(starts, key=lambda event: event["ts"])
    assert first["pid"] == third["pid"] != second["pid"]
    assert len({event["tid"] for event in starts}) == 3
