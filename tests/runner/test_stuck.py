"""A program whose C code holds the GIL still leaves a profile."""

import os
import signal
import sys
import sysconfig

import pytest

import everycall
from support.commands import json_rows, started, wait_until, write

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="needs a copy of the process"),
    pytest.mark.skipif(bool(sysconfig.get_config_var("Py_GIL_DISABLED")), reason="needs a GIL"),
]


def still_running():
    return os.path.exists("app.prof") and "".join(everycall.load("app.prof").warnings)


def test_sigterm_saves_what_was_still_running_and_kills(here):
    source = """
        import re
        def validate(text): return re.match("(a+)+$", text)
        validate("a")
        print(flush=True)
        validate("a" * 60 + "!")
    """
    with started("run", "--snapshot-every=0.05", write("app.py", source)) as process:
        process.stdout.readline()
        wait_until(still_running)
        os.remove("app.prof")
        process.terminate()
        errors = process.communicate(timeout=60)[1]
    assert process.returncode == -signal.SIGTERM
    assert "app.<module> > app.validate > re." in still_running()
    assert "Still running" in errors
    validate = everycall.load("app.prof")["validate"]
    assert (validate.calls, validate.cumulative_time > 1) == (2, True)
    (row,) = json_rows("report", "app.prof", "--by", "process")
    assert row["process_id"] == process.pid


def test_ctrl_c_saves_a_snapshot_and_a_program_that_wakes_up_is_unharmed(here):
    source = """
        import ctypes, signal
        signal.signal(signal.SIGINT, lambda *arguments: None)
        signal.siginterrupt(signal.SIGINT, False)
        signal.signal(signal.SIGCHLD, lambda *arguments: print("a child ended"))
        libc = ctypes.PyDLL(None)  # its functions keep the GIL
        def hold(): libc.write(1, b"\\n", 1), libc.getchar()
        def after(): pass
        hold()
        after()
    """
    with started("run", write("app.py", source), stdin=-1) as process:
        process.stdout.readline()
        wait_until(lambda: process.send_signal(signal.SIGINT) or still_running())
        assert "MainThread in app.<module> > app.hold" in still_running()
        output, errors = process.communicate("\n", timeout=60)
    assert (process.returncode, output, "ignores Ctrl-C" in errors) == (0, "", True)
    graph = everycall.load("app.prof")
    assert (graph["hold"].calls, graph["after"].calls, graph.warnings) == (1, 1, ())
