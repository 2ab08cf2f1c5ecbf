import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from everycall import ProfileError
from everycall._attach import debuggers
from everycall._attach.target import check_version, status_of
from support.attaching import (
    OBEDIENT,
    ask,
    attached,
    needs_ptrace,
    program,
    recorded,
    wait_until_left,
)
from support.commands import python, refusal, wait_until

pytestmark = [needs_ptrace, pytest.mark.usefixtures("here")]


def refused(pid):
    result = python("-m", "everycall", "attach", pid, "-d", "0.1")
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (2, "", 1)
    assert not Path(f"{pid}.prof").exists()
    return result.stderr


@pytest.mark.parametrize("name", ["attach", "top"])
def test_no_such_process(name):
    assert "there is no process 99999999" in refusal(name, 99999999)


def test_other_systems(monkeypatch):
    monkeypatch.setattr(sys, "platform", "darwin")
    assert "only on Linux" in refusal("attach", 99999999)


def test_not_python():
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as other:
        wait_until(lambda: status_of(other.pid)["State"].startswith("S"))
        assert "(cat) is not Python" in refusal("attach", other.pid)


def test_an_unwritable_file_is_refused_before_anything_is_recorded():
    assert "missing/out.prof" in refusal("attach", 99999999, "-o", "missing/out.prof")


@pytest.mark.parametrize(
    ("number", "is_free_threaded", "words"),
    [
        (0, False, "before 3.11"),
        (0x036300F0, False, "Install everycall for Python 3.99"),
        (sys.hexversion, True, "free-threaded"),
    ],
)
def test_versions(number, is_free_threaded, words):
    with pytest.raises(ProfileError, match=words):
        check_version(1, number, is_free_threaded)


def test_a_stopped_process():
    with program(OBEDIENT) as app:
        app.send_signal(signal.SIGSTOP)
        wait_until(lambda: status_of(app.pid)["State"].startswith("T"))
        assert f"kill -CONT {app.pid}" in refusal("attach", app.pid)


@pytest.mark.skipif(os.geteuid() != 0, reason="needs root, to become another user")
def test_another_users_process():
    statement = (
        "import os, sys, everycall._attach.group, everycall._cli.attach\n"
        "from everycall._cli.main import main\n"
        "main(['attach', '99999999'])\n"  # that user may not be able to import what this does
        "os.setuid(65534); sys.exit(main(['attach', sys.argv[1], '-o', os.devnull]))"
    )
    with program(OBEDIENT) as app:
        result = python("-c", statement, app.pid)
    assert result.returncode == 2
    assert result.stderr.endswith("It is another user's. Run this as that user, or with sudo.\n")


@pytest.mark.skipif(sys.version_info >= (3, 14), reason="needs no debugger")
def test_no_debugger(monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(debuggers.attach, "can_call", lambda: False)
    with program(OBEDIENT) as app:
        assert "Install gdb" in refusal("attach", app.pid)


@pytest.mark.skipif(sys.version_info < (3, 14), reason="new in 3.14")
def test_remote_debugging_turned_off():
    with program(OBEDIENT, launcher=[sys.executable, "-X", "disable-remote-debug"]) as app:
        assert "remote debugging turned off" in refusal("attach", app.pid)


@pytest.mark.slow
def test_already_attached():
    with program(OBEDIENT) as app, attached(app.pid):
        assert "already being recorded" in refused(app.pid)
        ask(app, "steps(5)")
    assert recorded()["app.step"].calls == 5


@pytest.mark.slow
def test_already_run():
    with program(OBEDIENT, launcher=[sys.executable, "-m", "everycall", "run"]) as app:
        assert "already being recorded" in refused(app.pid)


@pytest.mark.slow
def test_a_stuck_process_is_given_up_on_and_later_goes_on_untouched():
    source = (
        "import ctypes\nlibc, byte = ctypes.PyDLL(None), ctypes.create_string_buffer(1)\n"
        "libc.write(1, b'\\n', 1), libc.read(0, byte, 1)\n"
    )
    with program(source + OBEDIENT) as app:
        assert "holds its GIL" in refused(app.pid)
        assert "since the last attempt" in refused(app.pid)
        assert ask(app, "") == "ready"
        wait_until_left(app.pid)
        with attached(app.pid):
            ask(app, "steps(2)")
        assert recorded()["app.step"].calls == 2
        assert app.communicate(timeout=60) == ("", "")


@pytest.mark.slow
def test_a_request_that_was_never_reached_is_taken_back():
    """The program spins in the C library, where no call is safe, until the file changes."""
    source = """
import ctypes, mmap
file = open("lock", "r+b")
lock = ctypes.byref(ctypes.c_int.from_buffer(mmap.mmap(file.fileno(), 4)))
libc = ctypes.PyDLL(None)
libc.pthread_spin_init(lock, 1)
with open("free", "wb") as free:
    free.write(file.read())
libc.pthread_spin_lock(lock)
print("stuck", flush=True)
libc.pthread_spin_lock(lock)
"""
    Path("lock").write_bytes(bytes(4))
    with program(source + OBEDIENT) as app:
        assert "where no call is safe" in refused(app.pid)
        with open("lock", "r+b") as lock:
            lock.write(Path("free").read_bytes())
        assert app.stdout.readline() == "ready\n"
        assert "agent" not in Path(f"/proc/{app.pid}/maps").read_text()
        assert app.communicate(timeout=60) == ("", "")
