"""What .ci/run prints and returns, with a small Makefile in place of the project's."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.commands import PROJECT, write

pytestmark = pytest.mark.skipif(
    not all(map(shutil.which, ["bash", "flock", "make", "timeout"])),
    reason="needs bash, flock, make and timeout",
)

MAKEFILE = """
test-all:
\tPYTEST_DISABLE_PLUGIN_AUTOLOAD=1 $(PYTHON) -m pytest -c pyproject.toml test_one.py
lint:
\tfalse
test-aarch64-core:
\ttrue
test-windows:
\tmkdir $(BUILD) && touch $(BUILD)/skipped
"""


@pytest.fixture
def ci(here):
    shutil.copytree(PROJECT / ".ci", ".ci")
    shutil.copy(PROJECT / "pyproject.toml", ".")
    Path(".ci/python").write_text(f'#!/bin/sh\n[ "$1" = 3.99 ] || echo "{sys.executable}"\n')
    Path("Makefile").write_text(MAKEFILE)
    write("test_one.py", "def test_one(): pass")

    def run(*steps):
        environment = {**os.environ, "MAKEFLAGS": ""}  # not those of the make that runs this test
        command = ["bash", ".ci/run", *steps]
        result = subprocess.run(command, capture_output=True, text=True, env=environment)
        return result.returncode, result.stdout.partition("=== Summary")[2] + result.stderr

    return run


def test_the_output_ends_with_the_closing_line_of_pytest(ci):
    status, summary = ci("test-all:3.14")
    assert status == 0
    assert re.search(r"\ntest-all:3.14 +ok +\d+ s\n=+ 1 passed in [\d.]+s =+\n$", summary)


def test_a_failed_step_fails_the_run_and_the_others_still_run(ci):
    status, summary = ci("lint", "test:3.99", "aarch64", "windows")
    outcomes = re.findall(r"(?m)^(\w\S+) +(\w+) +\d+ s$", summary)
    assert outcomes == [
        ("lint", "FAILED"),
        ("test:3.99", "skipped"),
        ("aarch64", "ok"),
        ("windows", "skipped"),
    ]
    assert status == 1


def test_an_unknown_step_is_refused(ci):
    assert ci("lnit") == (2, ".ci/run: there is no step lnit; --list names them\n")
