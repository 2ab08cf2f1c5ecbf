"""CPython's tests of its profilers pass with ours, apart from those that the docs list."""

import importlib.util
import json
import re
import sys
from pathlib import Path

import pytest

from support.commands import PROJECT, python

TRACING = "test_profiling.test_tracing_profiler" if sys.version_info >= (3, 15) else "test_cprofile"


@pytest.mark.parametrize("module", ["test_pstats", "test_profile", TRACING])
def test_only_the_listed_tests_fail(here, module):
    if not importlib.util.find_spec("test") or not importlib.util.find_spec(f"test.{module}"):
        pytest.skip("this Python has no test package")
    result = python(Path(__file__).with_name("run_cpython_tests.py"), f"test.{module}")
    outcome = json.loads(result.stdout.splitlines()[-1])
    listed = re.findall(
        r"`(test_\w+)`",
        (PROJECT / "docs" / "moving-from-cprofile.md").read_text().partition("| Test |")[2],
    )
    assert outcome["run"] > len(outcome["failed"]) + 3
    assert not [print(name, why) for name, why in outcome["failed"].items() if name not in listed]
