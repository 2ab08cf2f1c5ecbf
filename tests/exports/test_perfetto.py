"""The Chrome trace, as Perfetto's own trace processor reads it."""

import sys

import pytest

import everycall
from support.commands import verb
from support.samples import SHOP, record
from support.trace_processor import needs_perfetto, query_trace

ODD_NAMES = {
    "<lambda>": "<lambda>",
    "back\\slash\\": "back\uff3cslash\uff3c",
    'a "quote"': 'a "quote"',
    "\u65e5\U0001f600": "\u65e5\U0001f600",
    "line\n\u202e": "line\uff3cx0a\uff3cu202e",
}
PROGRAM = f"""
def down(n):
    clock.now += 1
    n and down(n - 1)
    clock.now += 1

def deep():
    down(1099)
    down(511)

def odd():
    for name in {list(ODD_NAMES)!r}:
        def function():
            clock.now += 7
        function.__code__ = function.__code__.replace(co_name=name, co_qualname=name)
        function()

globals()["<odd>\\\\"] = odd
"""
ON_THREADS = "slice join thread_track on track_id = thread_track.id join thread using (utid)"


@pytest.mark.slow
@needs_perfetto
def test_perfetto_reads_names_times_and_deep_stacks(here, request):
    source = SHOP.format(xray=200, repeats=3) + PROGRAM
    before = sys.getrecursionlimit()
    request.addfinalizer(lambda: sys.setrecursionlimit(before))
    sys.setrecursionlimit(before + 1100)
    record(source, in_threads=["deep", "<odd>\\"], timeline=True).dump_stats("a\\")
    assert "deeper than 512" in verb("export", "-o", "trace.json", "a\\")[1]
    problems, functions, threads, deep_calls = query_trace(
        "trace.json",
        "select name, value from stats where value > 0 and severity != 'info'",
        "select name, count(*) as calls, sum(dur) as time from slice group by name",
        f"select thread.name, count(*) as calls from {ON_THREADS} group by utid",
        "select dur from slice where name = 'shop.down' order by ts",
    )
    assert problems == []
    assert dict(threads) == {
        "MainThread": 16,
        "<odd>\uff3c": 1 + len(ODD_NAMES),
        "deep": 512 + 511,
        "deep (from depth 513)": 512 + 1,
        "deep (from depth 1025)": 77,
    }
    assert [time for (time,) in deep_calls] == [
        2_000_000 * frames for depth in (1100, 512) for frames in range(depth, 0, -1)
    ]

    table = {name.removeprefix("shop."): (calls, time) for name, calls, time in functions}
    assert [table[name] for name in ODD_NAMES.values()] == [(1, 7_000_000)] * len(ODD_NAMES)
    graph = everycall.load("a\\")
    for name in "main", "alpha", "dispatch", "xray", "numbers", "deep":
        each = graph[name]
        assert table[name] == (each.calls + each.resumes, round(each.cumulative_time * 1e9))
