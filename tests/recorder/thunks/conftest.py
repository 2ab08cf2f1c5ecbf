import os
import platform
import sys
import sysconfig

import pytest


@pytest.fixture
def thunks():
    """Skips a test where thunks are not meant to be used, so that a fallback elsewhere fails it."""
    compiler = getattr(sys, "_jit", None)
    if (
        sys.platform != "linux"
        or platform.machine() not in ("x86_64", "aarch64")
        or sys.version_info < (3, 11, 4)
        or os.environ.get("EVERYCALL_BUILTINS") == "events"
        or any(map(sysconfig.get_config_var, ("Py_GIL_DISABLED", "Py_DEBUG")))
        or (compiler and compiler.is_enabled())
    ):
        pytest.skip("builtins are counted by events here")
