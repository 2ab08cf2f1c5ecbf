"""Does all at once that threads can do to the recorder. `make test-races` runs this under
ThreadSanitizer."""

import asyncio
import gc
import itertools
import sys
import threading

import everycall

ROUNDS = int(sys.argv[1]) if sys.argv[1:] else 20
CALLS = 200
sys.setswitchinterval(1e-5)
done = threading.Event()


def leaf(number):
    return abs(number)


def steps():
    yield from range(3)


def work():
    for number in range(CALLS):
        (leaf if number % 3 else same)(number)
        sum(steps())


def same(number):
    return leaf(number)


def plain():
    for _ in range(ROUNDS):
        work()


def with_own_profiler(**options):
    for _ in range(ROUNDS):
        with everycall.Profile(**options) as profiler:
            work()
        assert everycall.load(profiler)["leaf"].calls == CALLS


def with_tasks():
    async def handle():
        with everycall.Profile(scope="task") as profiler:
            await asyncio.sleep(0)
            work()
        assert everycall.load(profiler)["leaf"].calls == CALLS

    async def serve():
        await asyncio.gather(*(handle() for _ in range(ROUNDS)))

    asyncio.run(serve())


def in_short_threads():
    for _ in range(ROUNDS):
        thread = threading.Thread(target=work)
        thread.start()
        thread.join()


def with_new_code():
    for number in range(ROUNDS):
        exec(f"def made_{number}(): work()\nmade_{number}()", {"work": work})
        gc.collect(0)


def meddle(whole):
    passing = everycall.Profile(scope="process", lines=True)
    while not done.wait(0.001):
        whole.getstats()
        with passing:
            done.wait(0.001)
            passing.clear()


def main(**options):
    jobs = [
        plain,
        plain,
        with_own_profiler,
        lambda: with_own_profiler(clock="cpu", builtins=False),
        lambda: with_own_profiler(timer=itertools.count().__next__),
        with_tasks,
        in_short_threads,
        with_new_code,
    ]
    whole = everycall.Profile(scope="process", **options)
    threads = [threading.Thread(target=job) for job in jobs]
    meddlers = [threading.Thread(target=meddle, args=(whole,))]
    done.clear()
    with whole:
        for thread in meddlers + threads:
            thread.start()
        for thread in threads:
            thread.join()
        done.set()
        meddlers[0].join()
    graph = everycall.load(whole)
    assert graph["leaf"].calls == graph["steps"].calls == len(jobs) * ROUNDS * CALLS


main(lines=True)
main(max_nodes=30)
