from pathlib import Path

import pytest

import everycall
from support.commands import preloading, python, write


@pytest.mark.parametrize("clock", ["wall", "cpu"])
def test_calibration_survives_a_clock_that_shows_no_time(here, clock):
    environment = preloading(Path(__file__).with_name("coarse_clock.c"))
    environment["EVERYCALL_CLOCK"] = "monotonic"
    script = write("app.py", "def work(): pass\nfor _ in range(5): work()")
    result = python("-m", "everycall", "run", "--clock", clock, script, env=environment)
    assert result.returncode == 0, result.stderr
    assert everycall.load("app.prof")["work"].calls == 5
