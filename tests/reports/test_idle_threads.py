"""A fake clock cannot be off the CPU, so these sleep. They set lower bounds, which load keeps."""

import json
import os
import re

import pytest

import everycall
from support.commands import json_rows, profile_program, python, verb, write


def findings(result):
    return re.findall(r"(?m)^\d\. (.*)", result.stderr)


def test_a_light_thread_keeps_its_work_and_the_main_thread_its_wait(here):
    result = profile_program("""
        import threading, time
        def download():
            time.sleep(0.4)
        def prepare():
            end = time.thread_time() + 0.03
            while time.thread_time() < end:
                for _ in range(20000): pass
        def load():
            prepare()
            time.sleep(0.1)
        threading.Thread(target=load).start()
        download()
    """)
    assert re.fullmatch(
        r"app.download was blocked for .* in 1 call of time.sleep.", findings(result)[0]
    )
    assert "idle" not in result.stderr
    assert re.search(r"summed over 2 threads, the\slongest\s", result.stderr)
    assert re.search("self +on CPU +blocked", result.stderr)
    graph = everycall.load("app.prof")
    prepare, download = graph["prepare"], graph["download"]
    assert prepare.cumulative_time - prepare.cumulative_blocked_time > 0.02
    assert download.callees[0].blocked_time > 0.35
    node = next(node for node in graph.tree.walk() if node.function is download)
    assert node.cumulative_blocked_time == pytest.approx(download.cumulative_blocked_time)
    for view in [], ["--tree"], ["--by", "module"], ["--callers"]:
        rows = json_rows("report", "app.prof", *view)
        assert max(row["blocked_time"] for row in rows) > 0.35
        for row in rows:
            assert row["self_cpu_time"] + row["blocked_time"] == pytest.approx(row["self_time"])
    assert json_rows("report", "app.prof", "-s", "blocked")[0]["function"] == "time.sleep"
    assert json_rows("report", "app.prof", "-s", "cpu")[0]["function"] != "time.sleep"
    main = json_rows("report", "app.prof", "--by", "thread", "-s", "blocked")[0]
    assert main["thread"] == "MainThread"
    assert main["cpu_time"] + main["blocked_time"] == pytest.approx(main["time"])


def test_idle_threads_do_not_drown_the_others_and_change_no_figure(here):
    result = profile_program("""
        import queue, threading, time
        jobs = queue.SimpleQueue()
        def wait():
            jobs.get()
        def query():
            time.sleep(0.4)
        for _ in range(8): threading.Thread(target=wait).start()
        query()
        for _ in range(8): jobs.put(None)
    """)
    assert findings(result)[0].startswith("app.query was blocked")
    assert re.search(r"of waiting in \d idle thread", result.stderr)
    ranked, whole = (
        verb("report", "app.prof", "-n", 0, *flag)[0].split("\n\n")[1].splitlines()[1:]
        for flag in ([], ["--keep-waiting"])
    )
    assert ranked != whole
    assert "SimpleQueue.get" in whole[0]
    assert sorted(line.replace("[with idle time]", "").split() for line in ranked) == sorted(
        line.split() for line in whole
    )
    data = json.loads(verb("report", "app.prof", "--json")[0])
    assert data["total_time"] == everycall.load("app.prof").total_time
    assert "MainThread [idle]" not in verb("report", "app.prof", "--by", "thread")[0]


@pytest.mark.parametrize(
    ("job", "first"), [("query", "app.query was blocked"), ("time.sleep", "time.sleep was blocked")]
)
def test_the_wait_of_a_pool_comes_before_its_join_and_its_idle_workers(here, job, first):
    result = profile_program(f"""
        import time
        from concurrent.futures import ThreadPoolExecutor
        def query(seconds):
            time.sleep(seconds)
        with ThreadPoolExecutor(4) as pool:
            list(pool.map({job}, [0.01, 0.01, 0.01, 0.5]))
    """)
    assert findings(result)[0].startswith(first)
    assert any(line.startswith("app.<module> waited") for line in findings(result))
    assert "time.sleep" in result.stderr.split("hottest call path")[1]


def test_a_wait_of_the_main_thread_that_no_work_explains_comes_first(here):
    result = profile_program("""
        import threading, time
        def pause():
            threading.Event().wait(0.5)
        threading.Thread(target=time.sleep, args=[0.06]).start()
        pause()
    """)
    assert re.match("app.pause waited .* of threading.Event.wait", findings(result)[0])
    assert "idle" not in result.stderr


def test_a_background_sleep_comes_after_the_work_of_the_main_thread(here):
    result = profile_program("""
        import threading, time
        def heartbeat():
            time.sleep(60)
        def crunch():
            end = time.thread_time() + 0.2
            while time.thread_time() < end:
                for _ in range(20000): pass
        threading.Thread(target=heartbeat, daemon=True).start()
        crunch()
    """)
    lines = findings(result)
    assert any(line.startswith("app.heartbeat was blocked") for line in lines)
    assert lines[0].startswith("app.crunch took")


HEARTBEATS = """
    import asyncio, threading, time
    def heartbeat():
        while True: time.sleep(0.02)
    async def beat():
        while True: await asyncio.sleep(0.02)
    def query():
        time.sleep(0.4)
    async def poll():
        for _ in range(4): await asyncio.sleep(0.15)
    async def beside_a_task():
        task = asyncio.create_task(beat())
        await poll()
    async def after_a_thread():
        await asyncio.to_thread(query)
        await poll()
    def start(count):
        for _ in range(count): threading.Thread(target=heartbeat, daemon=True).start()
"""


@pytest.mark.parametrize(
    ("main", "cause", "bystander"),
    [
        ("start(3); query()", "app.query was blocked", "app.heartbeat"),
        ("start(1); asyncio.run(poll())", "app.poll awaited", "app.heartbeat"),
        ("asyncio.run(beside_a_task())", "awaiting app.poll", "app.beat"),
        ("asyncio.run(after_a_thread())", "awaiting app.poll", "app.query was blocked"),
    ],
)
def test_a_wait_beside_the_run_does_not_hide_the_one_that_held_it_up(here, main, cause, bystander):
    lines = findings(profile_program(f"{HEARTBEATS}    {main}"))
    about_app = [line for line in lines if line.startswith("app.")]
    assert cause in about_app[0]
    assert any(bystander in line for line in about_app[1:])


WAITS_FOR_A_QUERY = {
    "with lock": """
        lock = threading.Lock()
        def work():
            with lock: query()
        threads = [threading.Thread(target=work) for _ in range(6)]
        for thread in threads: thread.start()
        for thread in threads: thread.join()
    """,
    "reading a child": """
        def work():
            command = [sys.executable, __file__, "child"]
            with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
                for line in child.stdout: pass
        for _ in range(8): query() if sys.argv[1:] else None
        sys.argv[1:] or work()
    """,
    "a queue of tasks": """
        async def query(): await asyncio.sleep(0.1)
        async def consume(jobs):
            while await jobs.get(): await query(); jobs.task_done()
        async def work():
            jobs = asyncio.Queue()
            for _ in range(6): jobs.put_nowait(1)
            task = asyncio.create_task(consume(jobs))
            await jobs.join()
        asyncio.run(work())
    """,
}


@pytest.mark.parametrize("wait", WAITS_FOR_A_QUERY)
def test_a_wait_comes_after_what_it_waited_for(here, wait):
    prelude = """
        import asyncio, subprocess, sys, threading, time
        def query(): time.sleep(0.1)
    """
    lines = findings(profile_program(prelude.rstrip() + WAITS_FOR_A_QUERY[wait]))
    about_app = [line for line in lines if line.startswith("app.")]
    assert "app.query" in about_app[0]
    assert any(line.startswith("app.work") for line in about_app[1:])


def test_a_librarys_wait_for_work_comes_after_the_project(here):
    write(
        "site-packages/server.py",
        """
        import threading, app
        app.handle()
        threading.Event().wait(0.6)
        """,
    )
    write("app.py", "import time\ndef handle(): time.sleep(0.3)")
    environment = os.environ | {"PYTHONPATH": "site-packages"}
    lines = findings(python("-m", "everycall", "run", "-m", "server", env=environment))
    waits = [line for line in lines if "waited" in line or "blocked" in line]
    assert waits[0].startswith("app.handle was blocked")
    assert "waited" in waits[1]
