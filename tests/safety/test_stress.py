"""Each case runs in a process of its own, and must end cleanly with the right counts."""

import sys

import pytest

from support.recording import run_python

pytestmark = pytest.mark.skipif(
    sys.version_info < (3, 11, 3), reason="any profile hook can crash this Python's collector"
)

stops_the_world = pytest.mark.skipif(
    sys.version_info < (3, 14) and "t" in getattr(sys, "abiflags", ""),
    reason="this Python can hang if a thread stops the world while another forks or exits",
)

MEDDLING = """
    import everycall, gc, os, random, signal, sys, threading, warnings
    warnings.simplefilter("ignore")
    sys.setswitchinterval(1e-5)

    def work(depth):
        return sum(work(depth - 1) for _ in range(2)) if depth else len("x")

    def new_profiler(chance):
        return everycall.Profile(
            scope=chance.choice(["thread", "process", "task"]), builtins=chance.random() < 0.5,
            max_nodes=chance.choice([3, 1000]), timeline=chance.random() < 0.3,
            timeline_max_events=500, clock=chance.choice(["wall", "wall", "cpu"]))

    shared = [new_profiler(random.Random(seed)) for seed in range(4)]

    def meddle(chance):
        at = chance.randrange(len(shared))
        profiler = shared[at]
        chance.choice([
            profiler.enable, profiler.enable, profiler.disable, profiler.clear, profiler.getstats,
            profiler.snapshot_stats, lambda: gc.collect(0), lambda: everycall.load(profiler).roots,
            lambda: shared.__setitem__(at, new_profiler(chance)), lambda: exec("work(1)"),
        ])()

    def keep_meddling(seed, steps):
        chance = random.Random(seed)
        for _ in range(steps):
            meddle(chance)
            assert work(3) == 8

    def start_threads(steps, **options):
        options["target"] = keep_meddling
        threads = [threading.Thread(args=(seed, steps), **options) for seed in range(6)]
        for thread in threads:
            thread.start()
        return threads
"""


def test_many_threads_leave_a_bystanders_counts_exact():
    output = run_python(
        MEDDLING
        + """
    threads = start_threads(400)
    with everycall.Profile() as bystander:
        for _ in range(500):
            work(3)
    for thread in threads:
        thread.join()
    print(everycall.load(bystander)["work"].calls)
    """
    )
    assert output == "7500\n"


@stops_the_world
def test_across_fork():
    output = run_python(
        MEDDLING
        + """
    keep_meddling(1, 200)  # so that no thread holds an import lock at a fork
    threads = start_threads(300)
    statuses = set()
    for seed in range(20):
        meddle(random.Random(seed))
        if os.fork() == 0:
            for thread in start_threads(5):
                thread.join()
            keep_meddling(seed, 30)
            os._exit(7)
        statuses.add(os.waitstatus_to_exitcode(os.wait()[1]))
    print(statuses)
    """
    )
    assert output == "{7}\n"


def test_from_signal_handlers_and_finalizers():
    output = run_python(
        MEDDLING
        + """
    keep_meddling(1, 200)
    chance, handled = random.Random(1), []

    class Litter:
        def __del__(self):
            meddle(chance)

    def handler(*arguments):
        litter = Litter()
        litter.cycle = litter
        meddle(chance)
        handled.append(1)
        if len(handled) < 500:
            signal.setitimer(signal.ITIMER_REAL, 1e-4)

    gc.set_threshold(20)
    signal.signal(signal.SIGALRM, handler)
    handler()
    while len(handled) < 500:
        keep_meddling(len(handled), 5)
    gc.collect()
    print(len(handled))
    """
    )
    assert output == "500\n"


@stops_the_world
@pytest.mark.parametrize("seed", range(5))
def test_shutdown_with_everything_running(seed):
    output = run_python(
        MEDDLING
        + f"""
    class Late:
        def __del__(self, profiler=everycall.Profile(), write=os.write):
            profiler.enable()
            write(1, b"late")

    threading.excepthook = lambda failure: None  # imports fail once shutdown has begun
    sys.late = Late()
    start_threads(10**9, daemon=True)
    keep_meddling({seed}, 100)
    everycall.Profile(scope="process").enable()
    """
    )
    assert output == "late"


@pytest.mark.parametrize("attempt", range(5))
def test_shutdown_while_threads_wait_for_the_recorder(attempt):
    """Without the GIL, a lock can be handed to a daemon thread that will never run again."""
    output = run_python(
        """
    import everycall, os, sys, threading, time

    def spin():
        while True:
            len("")

    class Late:
        def __del__(self, profiler=everycall.Profile(), write=os.write):
            for _ in range(50):
                profiler.enable()
                profiler.disable()
            write(1, b"late")

    sys.late = Late()
    sys.setswitchinterval(1e-4)
    overlapping = [everycall.Profile(scope="process") for _ in range(2)]
    for profiler in overlapping:
        profiler.enable()
    for _ in range(16):
        threading.Thread(target=spin, daemon=True).start()
    time.sleep(0.02)
    """
    )
    assert output == "late"
