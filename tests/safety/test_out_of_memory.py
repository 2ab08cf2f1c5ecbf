import os
import platform
import subprocess
from pathlib import Path

import pytest

from support.commands import python

HERE = Path(__file__).parent


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the failing allocator needs glibc")
@pytest.mark.skipif("LD_PRELOAD" in os.environ, reason="another allocator is preloaded")
@pytest.mark.parametrize("mode", ["tree", "timeline"])
def test_each_allocation_of_the_recorder_can_fail(here, mode):
    library = here / "allocator.so"
    subprocess.run(
        ["cc", "-shared", "-fPIC", "-o", library, HERE / "failing_allocator.c"], check=True
    )
    result = python(
        HERE / "fail_each_allocation.py", mode, env={**os.environ, "LD_PRELOAD": str(library)}
    )
    assert (result.returncode, result.stderr) == (0, "")
    assert int(result.stdout) > 100
