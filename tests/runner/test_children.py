"""`run` follows new interpreters, however they are started."""

import os
import shutil
import socket
import subprocess
import sys

import pytest

import everycall
from support.commands import profile_program, python, started, wait_until, write

TOOL = "def work(): pass\nwork()\n"


def outcome(name="work", path="app.prof"):
    graph = everycall.load(path)
    return (graph[name].calls if name in graph else 0), graph.warnings


def test_system_spawn_and_exec_lead_into_one_profile_with_one_summary(here):
    write("tool.py", TOOL)
    result = profile_program("""
        import os, sys, tool
        command = [sys.executable, "tool.py"]
        os.environ["PYTHONPATH"] = "elsewhere"
        os.system(f"'{sys.executable}' tool.py")
        os.waitpid(os.posix_spawn(sys.executable, command, os.environ), 0)
        os.spawnv(os.P_WAIT, sys.executable, command)
        os.execve(sys.executable, command, os.environ)
    """)
    assert outcome() == (5, ())
    assert result.stderr.count("saved app.prof") == 1
    assert [path.name for path in here.glob("*.prof")] == ["app.prof"]


def test_the_classic_command_line_follows_no_subprocess(here):
    write("tool.py", TOOL)
    write("app.py", "import subprocess, sys; subprocess.run([sys.executable, 'tool.py'])")
    python("-m", "everycall", "-o", "app.prof", "app.py")
    assert outcome() == (0, ())


def test_no_process_sees_a_difference_and_its_own_sitecustomize_runs(here, monkeypatch):
    write("site/sitecustomize.py", "MARK = 'own'")
    monkeypatch.setenv("PYTHONPATH", str(here / "site"))
    source = """
        import os, subprocess, sys, sitecustomize
        def work(): print(sitecustomize.MARK, sys.path, sorted(os.environ.items()), flush=True)
        if not sys.argv[1:]:
            subprocess.run([sys.executable, "app.py", "child"])
        work()
    """
    assert profile_program(source).stdout == python("app.py").stdout
    assert outcome() == (2, ())


def test_a_child_in_an_environment_without_everycall_is_recorded(here):
    python("-m", "venv", "--without-pip", "other")
    write("tool.py", TOOL)
    profile_program("import subprocess; subprocess.run(['other/bin/python', 'tool.py'])")
    assert outcome() == (1, ())


def test_an_isolated_child_is_named_as_missing(here):
    profile_program("import subprocess, sys; subprocess.run([sys.executable, '-Ic', 'pass'])")
    assert outcome()[1] == ("1 child process could not be recorded: Python was started with -I.",)


def test_a_child_of_another_version_goes_on_and_is_named_as_missing(here):
    other = shutil.which("python3", path=os.defpath)
    question = f"import sys; assert sys.version_info[:2] != {sys.version_info[:2]}"
    if not other or subprocess.run([other, "-c", question], capture_output=True).returncode:
        pytest.skip("needs a system Python of another version")
    source = f"import subprocess; subprocess.run([{other!r}, '-c', 'print(7)'], stderr=1)"
    assert profile_program(source).stdout == "7\n"
    (warning,) = outcome()[1]
    assert warning.startswith("1 child process could not be recorded: Python 3.")


def test_a_child_that_its_parent_kills_keeps_its_calls(here):
    write("tool.py", TOOL + "print(flush=True)\ninput()")
    profile_program("""
        import subprocess, sys
        with subprocess.Popen([sys.executable, "tool.py"], stdin=-1, stdout=-1) as child:
            child.stdout.readline()
            child.kill()
    """)
    calls, (warning,) = outcome()
    assert (calls, "after the last snapshot" in warning) == (1, True)


def test_joblib_workers(here):
    pytest.importorskip("joblib")
    profile_program("""
        from joblib import Parallel, delayed
        def job(number): return sum(range(number))
        Parallel(n_jobs=2)(delayed(job)(1000) for _ in range(20))
    """)
    assert outcome("job") == (20, ())
    assert [path.name for path in here.glob("*.prof")] == ["app.prof"]


@pytest.mark.slow
def test_the_server_behind_djangos_reloader(here):
    pytest.importorskip("django")
    from urllib.request import ProxyHandler, build_opener

    write(
        "app.py",
        """
        from django.conf import settings
        from django.core.management import execute_from_command_line
        from django.http import HttpResponse
        from django.urls import path
        def work(request): return HttpResponse("done")
        urlpatterns = [path("", work)]
        settings.configure(DEBUG=True, ROOT_URLCONF=__name__, SECRET_KEY="x")
        execute_from_command_line()
    """,
    )
    with socket.create_server(("127.0.0.1", 0)) as probe:
        address = f"127.0.0.1:{probe.getsockname()[1]}"

    def answer():
        try:
            with build_opener(ProxyHandler({})).open(f"http://{address}/") as response:
                return response.read()
        except OSError:
            return None

    with started("run", "app.py", "runserver", address) as server:
        try:
            assert wait_until(answer) == b"done"
        finally:
            server.terminate()
            server.wait(60)
    assert outcome("app.work")[0] == 1


@pytest.mark.parametrize(
    ("command", "expected"), [("run", True), ("run --no-lines", False), ("-o app.prof", False)]
)
def test_only_run_samples_lines_also_in_children(here, command, expected):
    source = """
        import os, sys, time
        def nap(): time.sleep(0.1)
        if os.fork() == 0:
            nap()
            os._exit(0)
        os.wait()
    """
    python("-m", "everycall", *command.split(), write("app.py", source))
    assert bool(everycall.load("app.prof")["nap"].lines) == expected
