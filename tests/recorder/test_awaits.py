"""Who awaited what, and for how long."""

import asyncio
import contextlib
import re
import sys

import pytest

import everycall
from support.commands import json_rows, verb
from support.recording import Clock, run_in_fake_time

pytestmark = pytest.mark.usefixtures("here")


def chains(*options, file="out.prof"):
    """The waits and calls of the chains, by the names of their coroutines in this file."""
    found, path = {}, []
    for row in json_rows(
        "report", file, "--tree", "-s", "wait", "--no-fold", "-n", "999", *options
    ):
        is_ours = row["file"] == __file__
        path[row["depth"] :] = [row["function"].rpartition(".")[2] if is_ours else None]
        if is_ours:
            chain = " ".join(filter(None, path))
            wait, calls = found.get(chain, (0, 0))
            found[chain] = (round(wait + row["wait_time"], 6), calls + row["calls"])
    return found


def record(main, clock=None, **options):
    clock = clock or Clock()
    with everycall.Profile(clock, **options) as profiler:
        run_in_fake_time(main(), clock)
    profiler.dump_stats("out.prof")
    return {path: wait for path, (wait, _) in chains().items() if wait}


async def short():
    await asyncio.sleep(1)


async def long():
    await asyncio.sleep(4)
    await asyncio.sleep(5)


async def by_gather():
    await asyncio.gather(short(), long())


async def by_nested_gathers():
    await asyncio.gather(asyncio.gather(short()), asyncio.shield(long()))


async def by_group():
    async with asyncio.TaskGroup() as group:
        group.create_task(short())
        group.create_task(long())


async def by_wait():
    await asyncio.wait([asyncio.create_task(short()), asyncio.create_task(long())])


@pytest.mark.parametrize("main", [by_gather, by_nested_gathers, by_group, by_wait])
@pytest.mark.parametrize("options", [{}, {"builtins": False}, {"max_nodes": 1}])
def test_tasks_hang_below_their_awaiter(main, options):
    name = main.__name__
    assert record(main, **options) == {name: 9, f"{name} long": 9, f"{name} short": 1}
    assert chains()[f"{name} long"] == (9, 1)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda coroutine: coroutine,
        asyncio.create_task,
        asyncio.shield,
        asyncio.tasks._PyTask,
        lambda coroutine: asyncio.wait_for(coroutine, 100),
        lambda coroutine: asyncio.wait_for(asyncio.shield(coroutine), 100),
    ],
)
def test_one_awaitable(wrap):
    async def main():
        await wrap(long())

    assert record(main) == {"main": 9, "main long": 9}


@pytest.mark.skipif(sys.version_info < (3, 13), reason="its tasks cannot be reached")
def test_as_completed():
    async def main():
        for each in asyncio.as_completed([short(), long()]):
            await each

    assert record(main) == {"main": 9, "main long": 9, "main short": 1}


def test_a_task_is_awaited_only_while_it_is():
    async def never():
        await asyncio.sleep(5)

    async def main():
        tasks = asyncio.create_task(long()), asyncio.create_task(never())
        await asyncio.sleep(2)
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(asyncio.shield(tasks[0]), 3)
        await asyncio.sleep(10)

    assert record(main) == {"main": 15, "main long": 3, "long": 6, "never": 5}


def test_a_task_that_never_suspends_is_awaited_while_it_runs():
    clock = Clock()

    async def busy():
        clock.now += 3

    async def main():
        await asyncio.gather(busy(), short())

    assert record(main, clock) == {"main": 4, "main busy": 3, "main short": 4}


def test_two_awaiters_and_a_deadlock():
    async def first(task):
        await task

    async def second(task):
        await task

    async def ring(tasks, index):
        await asyncio.shield(tasks[index])

    async def main():
        shared, tasks = asyncio.create_task(long()), []
        tasks += [asyncio.create_task(ring(tasks, index)) for index in (1, 0)]
        await asyncio.gather(first(shared), second(shared))
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks)

    waits = record(main)
    assert waits["main first long"] == waits["main second long"] == waits["ring ring"] == 9


def test_an_await_while_being_cancelled_keeps_its_chain():
    async def inner():
        try:
            await asyncio.sleep(100)
        finally:
            await short()

    async def outer():
        await inner()

    async def main():
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(asyncio.create_task(outer()), 2)

    waits = record(main)
    assert (waits["main outer inner"], waits["main outer inner short"]) == (3, 1)


def test_generators_in_a_chain():
    class Later:
        def __await__(self):
            yield from short().__await__()

    async def pages():
        for _ in range(2):
            await Later()
            yield

    async def main():
        async for _ in pages():
            await long()

    assert record(main) == {"main": 20, "main long": 18, "main pages": 2, "main pages short": 2}
    assert everycall.load("out.prof")["pages"].wait_time == 2


@pytest.mark.skipif(sys.version_info < (3, 12), reason="needs eager tasks")
def test_to_start_an_eager_task_is_not_to_await_it():
    async def main():
        asyncio.get_running_loop().set_task_factory(asyncio.eager_task_factory)
        task = asyncio.create_task(long())
        await short()
        await task

    assert record(main) == {"main": 9, "main short": 1, "main long": 8, "long": 1}


def test_waits_that_overlap_count_once_everywhere():
    async def other():
        await long()

    async def main():
        await asyncio.gather(*(each() for each in (long, other) for _ in range(500)))

    assert record(main) == {"main": 9, "main long": 9, "main other": 9, "main other long": 9}
    assert chains()["main long"] == (9, 500)
    assert chains("--focus", r"\.long$") == {"long": (9, 1000)}
    graph = everycall.load("out.prof")
    assert graph["long"].wait_time == max(each.wait_time for each in graph) == 9
    assert max(each.wait_time for each in (*graph.edges, *graph.tree.walk())) == 9
    for view in [], ["--tree"], ["--tree", "--no-fold"]:
        assert max(row["wait_time"] for row in json_rows("report", "out.prof", *view)) <= 9


def test_chains_survive_merging_and_filters():
    record(by_gather)
    verb("merge", "out.prof", "out.prof", "-o", "both.prof")
    assert chains(file="both.prof")["by_gather long"] == (18, 2)
    assert list(chains("--ignore", "short")) == ["by_gather", "by_gather long"]
    assert chains("--focus", "by_gather") == chains()


@pytest.mark.filterwarnings("ignore:Some chains")
def test_a_chain_of_tasks_that_is_too_long_is_reported():
    async def link(before):
        await before

    async def main():
        task = asyncio.create_task(short())
        for _ in range(300):
            task = asyncio.create_task(link(task))
        await task

    assert record(main)["main link link"] == 1
    assert "chains of awaits" in everycall.load("out.prof").warnings[0]


def test_the_programs_code_does_not_run():
    class Nosy(asyncio.Future):
        _coro = coro = _children = property(lambda self: asked.append(self))

    async def main():
        future = Nosy()
        asyncio.get_running_loop().call_later(1, future.set_result, None)
        await future

    asked = []
    assert (record(main), asked) == ({"main": 1}, [])


def test_trio():
    trio = pytest.importorskip("trio")
    clock = pytest.importorskip("trio.testing").MockClock(autojump_threshold=0)

    async def quick():
        await trio.sleep(1)

    async def slow():
        await trio.sleep(9)

    async def main():
        async with trio.open_nursery() as nursery:
            nursery.start_soon(quick)
            nursery.start_soon(slow)

    with everycall.Profile(clock.current_time) as profiler:
        trio.run(main, clock=clock)
    profiler.dump_stats("out.prof")
    assert chains() == {"main": (9, 1), "main slow": (9, 1), "main quick": (1, 1)}


@pytest.mark.parametrize("module", ["asyncio", "uvloop"])
@pytest.mark.parametrize("builtins", [True, False])
def test_on_the_wall_clock(module, builtins):
    run = pytest.importorskip(module).run

    async def instant():
        pass

    async def slow():
        for _ in range(3):
            await asyncio.sleep(0.01)

    async def main():
        async with asyncio.TaskGroup() as group:
            group.create_task(slow())
        await asyncio.gather(instant(), slow())

    with everycall.Profile(builtins=builtins) as profiler:
        run(main())
    profiler.dump_stats("out.prof")
    found = chains()
    assert found.keys() == {"main", "main slow", "main instant"}
    assert found["main instant"][0] + 0.02 < found["main slow"][0] <= found["main"][0]
    assert re.search(r"\.slow\b", verb("report", "out.prof", "--tree", "-s", "wait")[0])
