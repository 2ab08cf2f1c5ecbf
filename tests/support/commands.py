"""Runs everycall's command line, and the programs that it profiles."""

import contextlib
import io
import json
import os
import platform
import shutil
import subprocess
import sys
import textwrap
import time
from pathlib import Path

import pytest

from everycall._cli.main import main

PROJECT = Path(__file__).parents[2]
FIXTURES = PROJECT / "tests" / "files" / "fixtures"


def write(name, source):
    path = Path(name)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(textwrap.dedent(source), encoding="utf-8", newline="")
    return str(name)


def python(*arguments, **options):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def preloading(c_file):
    """Compiles a stand-in for part of libc, and returns an environment that preloads it."""
    if platform.libc_ver()[0] != "glibc" or "LD_PRELOAD" in os.environ:
        pytest.skip("needs glibc, with nothing else preloaded")
    library = Path(c_file.name).with_suffix(".so").absolute()
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, c_file], check=True)
    return {**os.environ, "LD_PRELOAD": str(library)}


def profile_program(source, *options, status=0):
    """Runs `source` as app.py into app.prof, in the working directory."""
    result = python("-m", "everycall", "run", *options, write("app.py", source))
    assert result.returncode == status, result.stderr
    return result


@contextlib.contextmanager
def started(*arguments, **options):
    """A running `python -m everycall`, which is killed if the test leaves it running."""
    command = [sys.executable, "-m", "everycall", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


def verb(*arguments, status=0, stdout=None):
    """Runs a verb in this process, and returns its output and its errors."""
    output = stdout or io.TextIOWrapper(io.BytesIO(), encoding="utf-8")
    errors = io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(errors):
        try:
            result = main(list(map(str, arguments)))
        except SystemExit as ending:
            result = ending.code
    assert result == status, errors.getvalue()
    output.flush()
    return output.buffer.getvalue().decode(), errors.getvalue()


def refusal(*arguments):
    """The one line with which a verb refuses."""
    output, errors = verb(*arguments, status=2)
    assert output == ""
    assert errors.startswith("everycall: ")
    assert errors.count("\n") == 1
    return errors


def json_rows(*arguments):
    return json.loads(verb(*arguments, "--json")[0])["rows"]


def wait_until(condition):
    """For what another process does in its own time."""
    deadline = time.monotonic() + 60
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return result


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")
