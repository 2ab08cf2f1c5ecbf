"""What the program does cannot lose the profile, and what we do cannot change the program."""

import os
import pty
import signal
import subprocess
import sys
import termios

import pytest

import everycall
from support.commands import profile_program, python, write

PATCHES = {
    "open": "mock.patch('builtins.open', mock.mock_open()).start()",
    "os": "[mock.patch('os.' + name).start() for name in "
    "'open write replace getpid path urandom listdir stat fsdecode mkdir'.split()]",
    "pyfakefs": "from pyfakefs.fake_filesystem_unittest import Patcher; Patcher().setUp()",
    "freezegun": "import freezegun; freezegun.freeze_time('2020-01-01').start()",
}


@pytest.mark.parametrize("patched", PATCHES)
def test_patches_do_not_reach_the_saving(here, patched):
    if patched not in ("open", "os"):
        pytest.importorskip(patched)
    result = profile_program(
        f"""
        import everycall, posix
        from unittest import mock
        def work(): pass
        own = everycall.Profile()
        own.runcall(work)
        decorated = everycall.profiled(output="a/b/")(lambda: None)
        {PATCHES[patched]}
        decorated()
        own.dump_stats("own.prof")
        if posix.fork() == 0:
            work()
            posix._exit(0)
        posix.wait()
    """,
        "--no-builtins",
    )
    assert everycall.load("app.prof")["app.work"].calls == 2
    assert everycall.load("own.prof")["app.work"].calls == 1
    assert len(os.listdir("a/b")) == 1
    assert "hottest call path" in result.stderr
    assert "saved app.prof" in result.stderr


@pytest.mark.parametrize("ending", ["pass", "os._exit(0)", "os.kill(os.getpid(), 15)"])
def test_no_code_of_the_program_runs_on_a_thread_of_ours(here, ending):
    source = f"""
        import gc, os, sys, time
        from _thread import get_ident
        main = get_ident()
        def check(*arguments):
            if get_ident() != main:
                os.write(1, b"elsewhere")
        gc.callbacks.append(check), gc.set_threshold(1), sys.addaudithook(check)
        while not os.path.exists("app.prof"):
            time.sleep(0.01)
        {ending}
    """
    result = python("-m", "everycall", "run", "--snapshot-every=0.01", write("app.py", source))
    assert result.stdout == ""
    assert "hottest call path" in result.stderr


def test_the_classic_report_is_printed_after_sigterm(here):
    write("app.py", "import os\ndef work(): os.kill(os.getpid(), 15)\nwork()\n")
    result = python("-m", "everycall", "app.py")
    assert (result.returncode, result.stderr) == (-signal.SIGTERM, "")
    assert "app.py:2(work)" in result.stdout


UNSHARE = {
    "os": "unshare = os.unshare",
    "ctypes": "import ctypes; unshare = ctypes.CDLL(None).unshare",
}


@pytest.mark.parametrize("way", UNSHARE)
def test_a_fork_into_new_namespaces(here, way):
    source = f"""
        import os
        {UNSHARE[way]}
        def work(): pass
        NEW_USER, NEW_PID = 0x10000000, 0x20000000
        assert not unshare(NEW_USER | NEW_PID)
        if os.fork() == 0:
            work()
            print(os.getpid())
        else:
            print(os.wait()[1])
    """
    if python(write("app.py", source)).stdout != "1\n0\n":
        pytest.skip("needs unshare, and the right to make namespaces")
    assert profile_program(source).stdout == "1\n0\n"
    graph = everycall.load("app.prof")
    # Linux gives no new thread to a process that has unshared its PID namespace.
    (warning,) = graph.warnings
    assert (graph["work"].calls, "sampler's thread could not start" in warning) == (1, True)


def on_a_terminal(*arguments):
    """The status, the terminal's modes at the end, and all that was written to it."""
    ours, theirs = pty.openpty()
    status = subprocess.call(
        [sys.executable, *arguments],
        stdin=theirs,
        stdout=theirs,
        stderr=theirs,
        env={**os.environ, "TERM": "xterm"},
        timeout=60,
    )
    modes = termios.tcgetattr(theirs)
    os.write(theirs, b"END")
    written = b""
    while not written.endswith(b"END"):
        written += os.read(ours, 4096)
    os.close(ours), os.close(theirs)
    return status, modes, written


def test_curses_restores_the_terminal_on_sigterm(here):
    pytest.importorskip("curses")
    write(
        "app.py",
        """
        import curses, os, time
        def draw(screen):
            screen.addstr("hello"), screen.refresh()
            os.kill(os.getpid(), 15)
            time.sleep(60)
        curses.wrapper(draw)
    """,
    )
    assert on_a_terminal("-m", "everycall", "run", "app.py") == on_a_terminal("app.py")
    assert everycall.load("app.prof")["draw"].calls == 1


def test_the_output_file_is_written_in_place(here):
    (here / "app.prof").touch()
    os.link("app.prof", "other-name.prof")
    profile_program("def work(): pass\nwork()\n")
    assert everycall.load("other-name.prof")["work"].calls == 1
