"""On a free-threaded build, nothing is recorded without the GIL."""

import sysconfig

import pytest

import everycall
from support.commands import FIXTURES, profile_program, python, write

pytestmark = pytest.mark.skipif(
    not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="needs a free-threaded build"
)

THREADS = """
    import sys, threading
    def work(): pass
    def repeat():
        for _ in range(1000):
            work()
    threads = [threading.Thread(target=repeat) for _ in range(10)]
    [thread.start() for thread in threads], [thread.join() for thread in threads]
    print(sys._is_gil_enabled())
"""


def test_recording_turns_the_gil_on(here, monkeypatch):
    monkeypatch.delenv("PYTHON_GIL")
    assert python(write("app.py", THREADS)).stdout == "False\n"
    assert profile_program(THREADS).stdout == "True\n"
    assert everycall.load("app.prof")["work"].calls == 10_000


@pytest.mark.parametrize("command", ["everycall", "everycall run", "everycall.profile"])
def test_the_command_line_refuses_in_one_line_if_the_gil_is_forbidden(here, command):
    result = python("-X", "gil=0", "-m", *command.split(), write("app.py", THREADS))
    assert (result.returncode, result.stdout) == (2, "")
    assert result.stderr.count("\n") == 1
    assert "recording needs the GIL" in result.stderr


@pytest.mark.parametrize("statement", ["import everycall.profile", "from everycall import Profile"])
def test_importing_a_profiler_is_refused_if_the_gil_is_forbidden(statement):
    errors = python("-X", "gil=0", "-c", statement).stderr
    assert errors.splitlines()[-1].startswith("ImportError: recording needs the GIL")


def test_a_subprocess_that_forbids_the_gil_runs_unrecorded(here):
    write("child.py", THREADS)
    source = "import subprocess, sys; subprocess.run([sys.executable, '-Xgil=0', 'child.py'])"
    result = profile_program(source, "--subprocesses")
    assert result.stdout == "False\n"
    assert "Error" not in result.stderr


def test_the_pytest_plugin_refuses_without_a_traceback(here):
    result = python("-X", "gil=0", "-m", "pytest", "--everycall")
    assert result.returncode == pytest.ExitCode.USAGE_ERROR
    assert result.stderr.startswith("ERROR: everycall: recording needs the GIL")


def test_files_are_read_without_the_gil():
    result = python("-X", "gil=0", "-m", "everycall", "report", FIXTURES / "everycall-1.prof")
    assert (result.returncode, result.stderr) == (0, "")
