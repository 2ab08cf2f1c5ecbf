import asyncio
import inspect
import threading

import pytest

import everycall


def work():
    pass


def test_a_summary_goes_to_standard_error(capsys):
    @everycall.profiled
    def double(number):
        """Doubles."""
        work()
        return 2 * number

    assert (double(number=4), double.__doc__) == (8, "Doubles.")
    output, errors = capsys.readouterr()
    assert (output, "test_decorator.work" in errors, errors.count("Profile of")) == ("", True, 1)


def test_a_file_has_the_sum_of_all_calls_with_recursion_counted_once(here):
    @everycall.profiled(output="sum.prof")
    def descend(depth):
        work()
        if depth:
            descend(depth - 1)
        raise KeyError

    for _ in range(2):
        with pytest.raises(KeyError):
            descend(2)
    assert everycall.load("sum.prof")["work"].calls == 6


def test_a_folder_has_a_file_for_each_call_from_any_thread(here):
    both_inside = threading.Barrier(2)

    @everycall.profiled(output="calls/")
    def handle():
        both_inside.wait()
        work()

    threads = [threading.Thread(target=handle) for _ in range(2)]
    [thread.start() for thread in threads], [thread.join() for thread in threads]
    assert [everycall.load(path)["work"].calls for path in here.glob("calls/*")] == [1, 1]


def test_overlapping_coroutines_see_only_their_own_calls(here):
    @everycall.profiled(output="calls/")
    async def handle(count):
        for _ in range(count):
            await asyncio.sleep(0)
            work()
        return count

    async def main():
        return await asyncio.gather(handle(2), handle(5))

    assert inspect.iscoroutinefunction(handle)
    assert asyncio.run(main()) == [2, 5]
    assert sorted(everycall.load(path)["work"].calls for path in here.glob("calls/*")) == [2, 5]


def test_generators_are_recorded_only_while_they_run(here):
    @everycall.profiled(output="plain.prof")
    def plain():
        yield work()
        yield work()

    @everycall.profiled(output="async.prof")
    async def asynchronous():
        yield work()
        yield work()

    async def main():
        return [work() async for _ in asynchronous()]

    assert [work() for _ in plain()] == asyncio.run(main()) == [None, None]
    assert [everycall.load(path)["work"].calls for path in ("plain.prof", "async.prof")] == [2, 2]


def test_mistakes_are_refused_at_once(here):
    with pytest.raises(TypeError, match="output="):
        everycall.profiled("a.prof")
    with pytest.raises(FileNotFoundError):
        everycall.profiled(output="missing/a.prof")(work)


def test_a_thread_for_each_call_does_not_grow_the_file(here):
    handle = everycall.profiled(output="sum.prof")(work)
    for _ in range(30):
        thread = threading.Thread(target=handle)
        thread.start(), thread.join()
    graph = everycall.load("sum.prof")
    assert (graph["work"].calls, len(graph.threads)) == (30, 9)
    assert {each.thread_name: each["work"].calls for each in graph.threads}["other threads"] == 22
