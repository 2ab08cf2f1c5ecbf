"""On a free-threaded build, the GIL stays off and counts stay exact."""

import sysconfig
from pathlib import Path

import pytest

import everycall
from support.commands import FIXTURES, python, write

needs_free_threads = pytest.mark.skipif(
    not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="needs a free-threaded build"
)

THREADS = """
    import sys, threading
    def work(): abs(1)
    def repeat():
        for _ in range(10_000):
            work()
    threads = [threading.Thread(target=repeat) for _ in range(10)]
    [thread.start() for thread in threads], [thread.join() for thread in threads]
    print(sys._is_gil_enabled())
"""


@needs_free_threads
@pytest.mark.parametrize("options", [[], ["-X", "gil=0"]], ids=str)
@pytest.mark.parametrize("command", ["everycall", "everycall run", "everycall.profile"])
def test_the_gil_stays_off(here, options, command):
    script = write("app.py", THREADS)
    result = python(*options, "-W", "error", "-m", *command.split(), "-o", "app.prof", script)
    assert (result.returncode, result.stdout) == (0, "False\n"), result.stderr
    assert everycall.load("app.prof")["work"].calls == 100_000


@needs_free_threads
def test_no_module_turns_the_gil_on():
    source = """if True:
        import importlib, pkgutil, sys, everycall._native as native
        for each in pkgutil.iter_modules(native.__path__, "everycall._native."):
            importlib.import_module(each.name)
        print(sys._is_gil_enabled())
    """
    assert python("-c", source).stdout == "False\n"


@needs_free_threads
def test_files_are_read_without_the_gil():
    result = python("-X", "gil=0", "-m", "everycall", "report", FIXTURES / "everycall-1.prof")
    assert (result.returncode, result.stderr) == (0, "")


def test_counts_are_exact_while_threads_start_stop_and_read_profilers():
    result = python(Path(__file__).with_name("parallel_profilers.py"))
    assert (result.returncode, result.stderr) == (0, "")
