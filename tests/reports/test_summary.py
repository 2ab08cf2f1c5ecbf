"""The findings' figures and the screen around them, from profiles made with a fake clock."""

import dataclasses
import io
import os
import re
import shlex
import sqlite3

import pytest

import everycall
from everycall._reports.summary import print_summary
from support.commands import json_rows, profile_program, verb, write
from support.recording import Clock
from support.samples import SHOP, Screen, record, shop


def summary(source, file=""):
    stream = io.StringIO()
    print_summary(record(source, os.path.abspath("shop.py"))._capture(), stream, file)
    return stream.getvalue()


def test_findings_are_ranked_and_show_their_source(here):
    source = SHOP.format(xray=200, repeats=3)
    write("shop.py", source)
    text = summary(source, "shop.prof")
    assert text.split("\n\n")[1].splitlines() == [
        "1. shop.xray took 600 ms (60.0%) in 3 calls.",
        "        in  shop.py:1  def xray():",
        "2. shop.main took 240 ms (24.0%) in 1 call.",
        "        in  shop.py:23  def main():",
        "3. shop.yankee took 100 ms (10.0%) in 1 call.",
        "        in  shop.py:4  def yankee():",
    ]
    assert text.endswith("\nNext: everycall report shop.prof --callees shop.xray\n")
    assert "Next" not in summary(source)


def library(name, source):
    """Source that defines the functions of an installed module in the namespace that runs it."""
    return f"exec(compile({source!r}, '/env/site-packages/{name}.py', 'exec'))\n"


def test_a_function_answers_for_the_library_but_not_for_its_callbacks(here):
    source = library("kit", "def each(call):\n clock.now += 50\n call()")
    source += "def hook():\n clock.now += 20\n"
    source += "def main():\n clock.now += 60\n each(hook)\n each(hook)"
    text = summary(source)
    assert (
        "1. shop.main took 160 ms (80.0%) in 1 call, 100 ms of it in 2 calls of kit.each." in text
    )
    assert "2. shop.hook took 40.0 ms (20.0%) in 2 calls." in text


def test_an_expression_is_part_of_the_function_around_it(here):
    source = """
def main():
    clock.now += 100
    sum(setattr(clock, "now", clock.now + 50) or 0 for _ in range(2))
"""
    assert "1. shop.main took 200 ms (100%) in 1 call.\n" in summary(source)


DRIVER = library(
    "pymysql/cursors",
    "class Cursor:\n def execute(self): clock.now += 1\n"
    "def load(work):\n clock.now += work\n Cursor().execute()",
)


@pytest.mark.parametrize(
    ("queries", "work", "sentence"),
    [
        (50, 3, "made 50 database queries in library calls that took 200 ms (100%), 50.0 ms of it"),
        (50, 0, "made 50 database queries, which took 50.0 ms (100%) in pymysql.cursors.load."),
        (9, 3, "took 36.0 ms"),  # too few to be called repeated
        (50, 199, "took 10.0 s"),  # they are not what is slow
    ],
)
def test_queries_are_counted_where_they_matter(here, queries, work, sentence):
    source = f"def main():\n for _ in range({queries}): load({work})"
    assert f"1. shop.main {sentence}" in summary(DRIVER + source)


def test_the_collector_is_not_the_time_of_the_function_that_it_interrupts(here):
    source = """
def collect(): clock.now += 100
name = "<garbage collection>"
collect.__code__ = collect.__code__.replace(
    co_filename="~", co_firstlineno=0, co_name=name, co_qualname=name
)
def load():
    clock.now += 100
    for _ in range(3): collect()
def main():
    load()
    collect()
"""
    assert (
        "1. <garbage collection> took 400 ms (80.0%) in 4 collections, 300 ms of it during"
        " shop.load.\n2. shop.load took 100 ms (20.0%)"
    ) in summary(source)


def test_a_slow_import_leaves_out_the_projects_own_modules(here, monkeypatch):
    write("site-packages/weighty.py", "import builtins\nbuiltins.clock.now += 300")
    write("own_tables.py", "import builtins, weighty\nbuiltins.clock.now += 700")
    monkeypatch.syspath_prepend(here)
    monkeypatch.syspath_prepend(here / "site-packages")
    monkeypatch.setattr("builtins.clock", clock := Clock(), raising=False)
    profiler = everycall.Profile(clock, 0.001)
    profiler.runcall(__import__, "own_tables")
    print_summary(profiler._capture(), stream := io.StringIO())
    assert "1. own_tables.<module> took 700 ms (70.0%)" in stream.getvalue()
    assert "2. Imports took 300 ms (30.0%) for 1 module: weighty 300 ms." in stream.getvalue()


def test_the_next_command_runs_whatever_the_names_are(here):
    source = "def main():\n [(lambda: setattr(clock, 'now', 9))(), lambda: 0][1]()"
    profiler = record(source, file="a (1)$.py")
    profiler.dump_stats("-my run.prof")
    print_summary(profiler._capture(), stream := io.StringIO(), "-my run.prof")
    command = shlex.split(stream.getvalue().splitlines()[-1])
    assert command[:2] == ["Next:", "everycall"]
    assert "a (1)$.main.<lambda>" in verb(*command[2:])[0]


def test_it_is_one_screen(here, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("NO_COLOR", "1")
    names = [f"a_function_with_a_name_that_is_longer_than_most_{'x' * 20}{n}" for n in range(13)]
    source = "".join(
        f"def {name}():\n clock.now += {9 if at % 2 else 1}\n {below}()\n"
        for at, (name, below) in enumerate(zip(names, [*names[1:], "int"], strict=True))
    )
    write("shop.py", source := source + f"def main():\n for _ in range(20): {names[0]}()")
    print_summary(record(source, str(here / "shop.py"))._capture(), screen := Screen(), "shop.prof")
    screen.flush()
    *lines, _ = screen.buffer.getvalue().decode().splitlines()
    assert 20 < len(lines) < 30
    assert max(map(len, lines)) <= 80


def test_a_changed_file_shows_no_text(here):
    write("shop.py", SHOP.format(xray=200, repeats=3))
    data = everycall.load(shop(file=str(here / "shop.py")))._data
    write("shop.py", "def innocent():\n    pass\n")
    print_summary(data, stream := io.StringIO())
    assert "shop.py has changed since the run" in stream.getvalue()
    assert "innocent" not in stream.getvalue()


def test_builtins_have_the_names_that_people_import(here):
    with everycall.Profile() as profiler:
        os.stat(".")
        open(os.devnull).close()
        database = sqlite3.connect(":memory:")
        database.cursor().execute("select 1")
        database.close()
    names = {function.name for function in everycall.load(profiler)}
    assert names >= {"os.stat", "io.open", "sqlite3.connect", "sqlite3.Cursor.execute"}
    assert ("~", 0, f"<built-in method {os.name}.stat>") in everycall.Stats(profiler).stats


def test_waits_that_overlap_are_not_added_up(here):
    result = profile_program("""
        import asyncio
        async def fetch():
            await asyncio.sleep(0.2)
        async def main():
            await asyncio.gather(*(fetch() for _ in range(200)))
        asyncio.run(main())
    """)
    assert re.search(r"app.fetch.* in 200 calls that overlapped, of .* on average", result.stderr)
    rows = {row["function"]: row for row in json_rows("report", "app.prof", "--tree", "-s", "wait")}
    run_time = everycall.load("app.prof").total_time
    assert rows["app.fetch"]["calls"] == 200
    assert 0.19 < rows["app.fetch"]["wait_time"] <= run_time
    assert 0.19 < rows["app.fetch"]["wait_time_per_call"] <= run_time
    assert 0.19 < rows["app.main"]["wait_time"] <= run_time
    assert "no coroutine" in verb("report", shop(), "--tree", "-s", "wait")[0]


def test_a_task_that_began_before_it_was_awaited_counts_once(here):
    result = profile_program("""
        import asyncio
        async def nap():
            await asyncio.sleep(0.05)
        async def main():
            for _ in range(5):
                task = asyncio.create_task(nap())
                await asyncio.sleep(0)
                await task
        asyncio.run(main())
    """)
    assert re.search(r"app.nap [^\n]*asyncio.tasks.sleep[^\n]* in 5 calls", result.stderr)


def test_a_generated_method_is_named_by_its_class():
    @dataclasses.dataclass
    class Point:
        x: int

    @dataclasses.dataclass
    class Size:
        x: int

    with everycall.Profile() as profiler:
        Point(1), Point(2), Size(1)
    graph = everycall.load(profiler)
    assert (graph["Point.__init__"].calls, graph["Size.__init__"].calls) == (2, 1)
    rows = everycall.Stats(profiler).stats
    assert [row[1] for label, row in rows.items() if label[2] == "__init__"] == [3]
