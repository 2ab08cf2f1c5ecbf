import contextlib
import fcntl
import os
import signal
import subprocess
import sys
import termios
from pathlib import Path

import pytest

import everycall
from everycall._live.rates import Figures, Rates, Row
from everycall._live.table import Table
from support.attaching import OBEDIENT, ask, needs_ptrace, program, wait_until_left
from support.commands import refusal, started, wait_until, write

pytestmark = pytest.mark.usefixtures("here")

UNTIL_TOLD = """
import os, sys, time
def tick(): time.sleep(0.001)
print("hello", sys.stdout.isatty())
while not os.path.exists("enough"): tick()
sys.exit(3)
"""


def test_rates_are_differences_summed_over_processes():
    now = [0.0]

    def work():
        now[0] += 0.25

    def file_after(calls):
        with everycall.Profile(timer=lambda: now[0]) as profile:
            for _ in range(calls):
                work()
        profile.dump_stats("part.prof")
        return Path("part.prof").read_bytes()

    def row():
        [found] = (each for each in rates.rows() if each.name.endswith(".work"))
        return found.per_second.calls, round(found.per_second.self_time, 6), found.total.calls

    rates = Rates()
    assert rates.update({1: (file_after(4), 1.0)}, set())
    parts = {1: (file_after(10), 3.0), 2: (file_after(8), 4.0)}
    assert rates.update(parts, set())
    assert row() == (3 + 2, 1.25, 18)
    assert not rates.update(parts, {2})
    assert row() == (3, 0.75, 18)


def test_keys_sort_filter_pause_and_save():
    def names(keys=""):
        for key in keys:
            table.press(key)
        return [line.split()[-1] for line in table.lines(9, 0)[2:]]

    hot = Row("app.hot", Figures(5, 0.5, 0.5, 0.5), Figures(5, 1, 1, 1))
    waits = Row("app.waits\x1b", Figures(1, 0, 0.9, 0.9), Figures(1, 0, 2, 2))
    table = Table("title", lambda: "saved it")
    table.show([waits, hot], 2)
    assert table.lines(1, 0)[2].split() == [
        "5",
        "50.0%",
        "50.0%",
        "50.0%",
        "5",
        "1.00",
        "s",
        hot[0],
    ]
    assert names("s") == ["app.waits\\x1b", "app.hot"]
    assert names("/HOq\x7f\r") == ["app.hot"]
    assert not table.wants_to_quit
    names("\x1bp")
    table.show([], 3)
    assert len(names("w")) == 2
    assert table.footer() == "saved it"
    assert names("pq") == []
    assert table.wants_to_quit


class Session:
    """A command on a terminal of its own."""

    def __init__(self, *arguments):
        self.ours, self.its = os.openpty()
        termios.tcsetwinsize(self.its, (12, 90))
        os.set_blocking(self.ours, False)
        self.modes = termios.tcgetattr(self.its)
        self.output = b""
        self.process = subprocess.Popen(
            [sys.executable, "-m", "everycall", *map(str, arguments)],
            **dict.fromkeys(("stdin", "stdout", "stderr"), self.its),
            env=os.environ | {"TERM": "xterm"},
            start_new_session=True,
            preexec_fn=lambda: fcntl.ioctl(0, termios.TIOCSCTTY),
        )

    def close(self):
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        os.close(self.ours)
        os.close(self.its)

    def expect(self, text):
        def has_come():
            with contextlib.suppress(BlockingIOError):
                self.output += os.read(self.ours, 1 << 16)
            return text.encode() in self.output

        wait_until(has_come)

    def expect_terminal_back(self):
        self.expect("\x1b[?25h\x1b[?1049l")
        assert termios.tcgetattr(self.its) == self.modes


@needs_ptrace
@pytest.mark.slow
@pytest.mark.parametrize("ending", ["q", "Ctrl-C", "SIGTERM", "the process dies"])
def test_top_gives_the_terminal_back(ending):
    with program(OBEDIENT) as app, contextlib.closing(Session("top", app.pid)) as top:
        top.expect("calls/s")
        ask(app, "steps(4321)")
        os.write(top.ours, b"/step\r")
        top.expect("4,321")
        os.write(top.ours, b"w")
        top.expect(f"saved {app.pid}.prof")
        {
            "q": lambda: os.write(top.ours, b"q"),
            "Ctrl-C": lambda: os.write(top.ours, b"\x03"),
            "SIGTERM": top.process.terminate,
            "the process dies": app.kill,
        }[ending]()
        top.expect_terminal_back()
        assert top.process.wait(60) == 0
        wait_until_left(app.pid)
    assert 4321 in [each.calls for each in everycall.load(f"{app.pid}.prof").functions]


@pytest.mark.slow
def test_a_live_run_shows_the_programs_output_after_the_table():
    arguments = ("run", "--live", "--snapshot-every", 0.05, write("app.py", UNTIL_TOLD))
    with contextlib.closing(Session(*arguments)) as run:
        run.expect("app.tick")
        assert b"hello" not in run.output
        os.write(run.ours, b"q")
        run.expect_terminal_back()
        run.expect("hello True")
        Path("enough").touch()
        run.expect("Next: everycall")
        assert run.process.wait(60) == 3


@pytest.mark.parametrize("status", [3, -signal.SIGTERM])
def test_a_piped_live_run_prints_plain_frames_and_ends_as_the_program_does(status):
    with started("run", "--live", "--snapshot-every", 0.05, write("app.py", UNTIL_TOLD)) as run:
        frames = ""
        while "app.tick" not in frames:
            frames += run.stderr.readline() or pytest.fail(frames)
        Path("enough").touch() if status == 3 else run.terminate()
        output, errors = run.communicate(timeout=60)
    assert run.returncode == status
    assert "calls/s" in frames
    assert "\x1b" not in frames
    assert "saved app.prof" in errors
    assert output == "hello False\n" or status != 3


def test_a_live_run_needs_a_file_that_it_can_read_back():
    assert "regular file" in refusal("run", "--live", "-o", os.devnull, write("app.py", ""))
