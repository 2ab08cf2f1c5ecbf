from pathlib import Path

import pytest

from support.commands import preloading, python

HERE = Path(__file__).parent


@pytest.mark.parametrize("mode", ["tree", "timeline"])
def test_each_allocation_of_the_recorder_can_fail(here, mode):
    environment = preloading(HERE / "failing_allocator.c")
    result = python(HERE / "fail_each_allocation.py", mode, env=environment)
    assert (result.returncode, result.stderr) == (0, "")
    assert int(result.stdout) > 100
