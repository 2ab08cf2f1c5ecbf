import asyncio

import pytest

import everycall
from support.recording import Clock, run_in_fake_time


def graph_of(main, clock, **options):
    with everycall.Profile(clock, **options) as profiler:
        run_in_fake_time(main, clock)
    return everycall.load(profiler)


def test_a_generator_is_one_call_with_its_resumes_apart():
    def numbers():
        yield from range(100)

    with everycall.Profile() as profiler:
        list(numbers())
    function = everycall.load(profiler)["numbers"]
    assert (function.calls, function.resumes, function.wait_time) == (1, 100, 0)


@pytest.mark.parametrize("budget", [1, 100_000])
def test_waiting_is_apart_from_running(budget):
    clock = Clock()

    async def fetch():
        clock.now += 0.25
        await asyncio.sleep(1)
        clock.now += 0.25

    fetch = graph_of(fetch(), clock, max_nodes=budget)["fetch"]
    assert (fetch.calls, fetch.resumes) == (1, 1)
    assert (fetch.cumulative_time, fetch.wait_time) == pytest.approx((0.5, 1))


def test_cancellation_keeps_the_stacks_balanced():
    clock = Clock()

    def clean_up():
        pass

    async def inner():
        try:
            await asyncio.sleep(100)
        finally:
            clean_up()

    async def outer():
        await inner()

    async def main():
        task = asyncio.ensure_future(outer())
        await asyncio.sleep(2)
        task.cancel()
        await asyncio.wait([task])
        clean_up()

    graph = graph_of(main(), clock)
    assert {edge.caller for edge in graph["clean_up"].callers} == {graph["inner"], graph["main"]}
    assert (graph["outer"].calls, graph["outer"].wait_time) == (1, pytest.approx(2))
    assert graph["main"].cumulative_time == 0


@pytest.mark.parametrize("builtins", [True, False])
def test_a_task_profile_has_the_task_and_those_that_it_starts(builtins):
    clock = Clock()

    def work(seconds):
        clock.now += seconds

    async def helper(seconds):
        await asyncio.sleep(1)
        work(seconds)

    async def request(seconds):
        with everycall.Profile(clock, scope="task", builtins=builtins) as profiler:
            await asyncio.gather(helper(seconds), helper(seconds))
            await helper(seconds)
        return everycall.load(profiler)

    async def main():
        return await asyncio.gather(request(10), request(1000), helper(77))

    small, large, _ = run_in_fake_time(main(), clock)
    assert (small["work"].calls, large["work"].calls) == (3, 3)
    assert (small.total_time, large.total_time) == pytest.approx((30, 3000))
