import os
import signal
import tempfile

import pytest

import everycall
from support.commands import json_rows, profile_program, python, started, verb, wait_until, write

POOLS = {
    "Pool": "context.Pool(2)",
    "executor": "concurrent.futures.ProcessPoolExecutor(2, context)",
}


def pool_program(method, pool="Pool"):
    return f"""
        import concurrent.futures, multiprocessing
        def job(number): return sum(range(100_000))
        if __name__ == "__main__":
            job(0)
            context = multiprocessing.get_context({method!r})
            with {POOLS[pool]} as pool:
                list(pool.map(job, range(50)))
    """


def calls(name, *paths):
    graph = everycall.load(*paths or ["app.prof"])
    return graph[name].calls if name in graph else 0


@pytest.fixture(autouse=True)
def own_temporary_folder(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("t")
    monkeypatch.setenv("TMPDIR", str(folder))
    return folder


@pytest.mark.parametrize("pool", POOLS)
@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_a_pool_gives_51_calls(here, own_temporary_folder, method, pool):
    profile_program(pool_program(method, pool))
    graph = everycall.load("app.prof")
    assert (graph["job"].calls, graph.warnings) == (51, ())
    assert " 51 " in verb("report", "app.prof", "--match", "app.job")[0]
    assert len(json_rows("report", "app.prof", "--by", "process")) >= 2
    in_parent = json_rows("report", "app.prof", "--process", "main", "--match", "app.job")
    assert [row["calls"] for row in in_parent] == [1]
    assert not list(own_temporary_folder.glob("everycall*"))


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_no_children(here, method):
    profile_program(pool_program(method), "--no-children")
    assert calls("job") == 1


def test_forks_of_forks_count_nothing_twice(here):
    profile_program("""
        import os, sys
        def step(): pass
        def descend(depth):
            step()
            if depth and os.fork() == 0:
                descend(depth - 1)
                (os._exit if depth % 2 else sys.exit)(0)
            elif depth:
                os.wait()
        descend(3)
    """)
    assert (calls("step"), calls("descend"), calls("app.<module>")) == (4, 4, 1)


@pytest.mark.parametrize(
    ("options", "expected"), [([], 3), (["--subprocesses"], 3), (["--no-children"], 0)]
)
def test_subprocesses(here, options, expected):
    write("tool.py", "def work(): pass\nwork()\n")
    profile_program(
        """
        import os, subprocess, sys
        own = {name: os.getenv(name, "") for name in ("LD_PRELOAD", "ASAN_OPTIONS")}
        subprocess.run([sys.executable, "tool.py"], check=True)
        subprocess.run([sys.executable, "-m", "tool"], env=own, check=True)
        subprocess.run(f"'{sys.executable}' tool.py", shell=True, check=True)
    """,
        *options,
    )
    assert calls("work") == expected


def test_a_child_that_outlives_the_parent_leaves_a_file_to_merge(here):
    result = profile_program("""
        import os
        def work(): pass
        work()
        parent_is_gone, keep_open = os.pipe()
        child_has_started, tell = os.pipe()
        if os.fork() == 0:
            os.close(keep_open)
            os.write(tell, b"x")
            os.read(parent_is_gone, 1)
            work()
        else:
            os.read(child_has_started, 1)
    """)
    assert "had not ended" in result.stderr
    (own_file,) = wait_until(lambda: list(here.glob("app.*.prof")))
    verb("merge", "-o", "all.prof", "app.prof", own_file)
    assert (calls("work"), calls("work", "all.prof")) == (1, 2)


def test_a_killed_child_is_reported(here):
    profile_program("""
        import os, signal
        if os.fork() == 0:
            os.kill(os.getpid(), signal.SIGKILL)
        os.wait()
    """)
    assert "died without saving" in everycall.load("app.prof").warnings[0]


@pytest.mark.parametrize("occupation", ["while True: pass", "time.sleep(600)"])
def test_sigterm_still_kills(here, occupation):
    write("app.py", f"import time\ndef work(): print(flush=True)\nwork()\n{occupation}\n")
    with started("run", "app.py") as process:
        process.stdout.readline()
        process.terminate()
        assert process.wait(30) == -signal.SIGTERM
    assert calls("work") == 1


@pytest.mark.skipif(not hasattr(signal, "SIGHUP"), reason="needs SIGHUP")
@pytest.mark.parametrize(
    ("action", "status"), [("SIG_DFL", -1), ("SIG_IGN", 0), ("default_int_handler", -2)]
)
def test_a_hangup_keeps_the_profile_and_does_what_it_would_have(here, action, status):
    source = f"""
        import os, signal, time
        def work(): pass
        work()
        signal.signal(signal.SIGHUP, signal.{action})
        os.kill(os.getpid(), signal.SIGHUP)
        time.sleep({60 if status else 0})
    """
    assert python("-m", "everycall", "run", write("app.py", source)).returncode == status
    assert calls("work") == 1


SERVER = """
    import sys
    def handle(): print(flush=True)
    for _ in sys.stdin: handle()
"""


@pytest.mark.parametrize(
    "options", [["--snapshot-every", "0.05"], ["--snapshot-signal", "USR1"]], ids=str
)
def test_after_sigkill_the_last_snapshot_is_whole(here, options):
    with started("run", *options, write("app.py", SERVER), stdin=-1) as process:
        for count in 1, 2:
            print(file=process.stdin, flush=True)
            process.stdout.readline()
            if "USR1" in options:
                process.send_signal(signal.SIGUSR1)
            wait_until(lambda count=count: os.path.exists("app.prof") and calls("handle") == count)
    assert (calls("handle"), everycall.load("app.prof").warnings) == (2, ())


as_root = pytest.mark.skipif(
    os.name != "posix" or os.getuid() != 0, reason="only root can become another user"
)


@pytest.fixture
def public_temporary_folder(monkeypatch):
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o1777)
        monkeypatch.setenv("TMPDIR", folder)
        yield folder


DROPS_PRIVILEGES = """
    import os
    def serve(): pass
    if os.fork() == 0:
        os.umask(0o777), os.setgid(65534), os.setuid(65534)
        {more}
        for _ in range(7): serve()
        os._exit(0)
    os.wait()
"""


@as_root
def test_a_child_that_drops_privileges_keeps_its_part(here):
    profile_program(DROPS_PRIVILEGES.format(more=""))
    assert (calls("serve"), everycall.load("app.prof").warnings) == (7, ())


@as_root
def test_so_does_one_that_also_closes_its_files(here, public_temporary_folder):
    profile_program(DROPS_PRIVILEGES.format(more="os.closerange(0, 1024)"))
    assert (calls("serve"), os.listdir(public_temporary_folder)) == (7, [])


@as_root
def test_a_part_that_cannot_be_kept_is_named(here):
    result = profile_program("""
        import os
        os.mkdir("jail")
        if (child := os.fork()) == 0:
            os.chroot("jail")
            os._exit(0)
        print(os.wait()[0], end="")
    """)
    assert f"(PID {result.stdout}) died without saving" in everycall.load("app.prof").warnings[0]


@as_root
def test_a_main_process_that_drops_privileges_keeps_its_file(here):
    profile_program("""
        import os
        def serve(): pass
        if os.fork() == 0:
            serve()
            os._exit(0)
        os.wait()
        os.setuid(65534)
        serve()
        os._exit(0)
    """)
    assert calls("serve") == 2


def test_only_the_run_can_find_its_parts(here):
    result = profile_program("""
        import glob, multiprocessing, os, sys
        def look():
            (outer,) = glob.glob(os.environ["TMPDIR"] + "/everycall-*")
            (secret,) = os.listdir(outer)
            shown = " ".join([*sys.orig_argv, *os.environ.values()])
            leaked = secret in shown or secret.encode().hex() in shown
            print(oct(os.stat(outer).st_mode)[-3:], len(secret), leaked)
        if __name__ == "__main__":
            child = multiprocessing.get_context("spawn").Process(target=look)
            child.start(), child.join()
    """)
    assert (result.stdout, calls("look")) == ("711 32 False\n", 1)


def test_a_daemon_that_detaches_keeps_its_part_and_its_files_stay_clean(here):
    profile_program("""
        import os, time
        def serve(): pass
        main_file = os.path.abspath("app.prof")
        if os.fork(): os._exit(0)
        os.setsid()
        if os.fork(): os._exit(0)
        os.closerange(0, 1024)
        files = [open(name, "w") for name in "012"]
        os.chdir("/")
        while not os.path.exists(main_file): time.sleep(0.01)
        serve()
        os._exit(0)
    """)
    assert "Merge in app.PID.prof" in everycall.load("app.prof").warnings[0]
    wait_until(lambda: calls("serve", "app.prof", *here.glob("app.*.prof")) == 1)
    assert (here / "2").read_text() == ""
