import json

import everycall
from support.commands import profile_program, verb


def test_idle_threads_do_not_drown_the_busy_one_and_keep_their_counts(here):
    result = profile_program("""
        import threading
        done = threading.Event()
        def step(): pass
        def wait():
            step()
            done.wait()
        def crunch():
            step()
            for number in range(3_000_000): pass
        for _ in range(8): threading.Thread(target=wait).start()
        crunch()
        done.set()
    """)
    assert "of waiting in 8 idle threads" in result.stderr
    assert "app.crunch" in verb("report", "app.prof", "-n", 1)[0]
    assert " 9 " in verb("report", "app.prof", "--match", "app.step")[0]
    assert "acquire" in verb("report", "app.prof", "-n", 1, "--keep-waiting")[0]
    whole = json.loads(verb("report", "app.prof", "--json")[0])
    assert whole["total_time"] == everycall.load("app.prof").total_time


def test_where_every_thread_mostly_waited_the_waiting_stays(here):
    """Fake times are not taken for waiting, so this one has to sleep."""
    result = profile_program("""
        import threading, time
        sum(range(500_000))
        threading.Thread(target=time.sleep, args=[0.02]).start()
        time.sleep(max(0.5, 8 * time.thread_time()))
    """)
    assert "idle" not in result.stderr
