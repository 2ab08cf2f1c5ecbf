"""Starts programs to attach to, and attaches to them."""

import contextlib
import os
import platform
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import everycall
from support.commands import started, wait_until, write


def _obstacle():
    scope = Path("/proc/sys/kernel/yama/ptrace_scope")
    level = int(scope.read_text()) if scope.exists() else 0
    status = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    may_trace_all = int(status["CapEff"], 16) >> 19 & 1
    if level == 3 or (level and not may_trace_all):
        return "ptrace_scope does not allow attaching"
    if platform.machine() != "x86_64" and not shutil.which("gdb"):
        return "gdb is not installed"
    if "t" in sys.abiflags:
        return "a free-threaded Python cannot be attached to"
    return ""


needs_ptrace = pytest.mark.skipif(bool(_obstacle()), reason=_obstacle())

# It runs each line of its input, and answers with the value.
OBEDIENT = """
import sys
def step(): return len("a")
def steps(count):
    for _ in range(count): step()
def serve():
    print("ready", flush=True)
    for line in sys.stdin: print(eval(line), flush=True)
serve()
"""


@contextlib.contextmanager
def program(source, *arguments, launcher=(sys.executable, "-I", "-S"), **options):
    """A program that has printed its first line. By default it cannot import everycall."""
    command = [*launcher, write("app.py", source), *arguments]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen(command, text=True, start_new_session=True, **pipes | options) as process:
        try:
            assert process.stdout.readline(), process.stderr.read()
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def ask(process, expression):
    print(expression, file=process.stdin, flush=True)
    return process.stdout.readline().strip()


@contextlib.contextmanager
def attached(pid, *arguments, **options):
    """Records into out.prof for the length of the block."""
    with started("attach", pid, "-o", "out.prof", *arguments, **options) as command:
        command.announcement = command.stderr.readline()
        assert command.announcement.startswith("everycall: recording"), command.announcement
        yield command
        command.send_signal(signal.SIGTERM)
        command.summary, command.notes = command.communicate(timeout=60)
        assert command.returncode == 0, command.notes


def recorded():
    return {each.name: each for each in everycall.load("out.prof").functions}


def threads_of(pid):
    return len(os.listdir(f"/proc/{pid}/task"))


def wait_until_left(pid, threads=1):
    wait_until(lambda: threads_of(pid) == threads)
