"""Compiles empty_hook.c and subscribes it to the events that the recorder takes."""

import functools
import importlib.util
import os
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from types import ModuleType

PYTHON_EVENTS = ("PY_START", "PY_RESUME", "PY_THROW", "PY_RETURN", "PY_UNWIND", "PY_YIELD")
BUILTIN_EVENTS = ("CALL", "C_RETURN", "C_RAISE")


@functools.cache
def compiled() -> ModuleType:
    with tempfile.TemporaryDirectory() as folder:
        library = Path(folder, "empty_hook.so")
        command = [*shlex.split(os.environ.get("CC", "cc")), "-O2", "-shared", "-fPIC"]
        if sys.platform == "darwin":
            command += ["-undefined", "dynamic_lookup"]
        command += ["-I", sysconfig.get_path("include"), Path(__file__).with_suffix(".c")]
        subprocess.run([*command, "-o", library], check=True)
        spec = importlib.util.spec_from_file_location("empty_hook", library)
        return importlib.util.module_from_spec(spec)


class EmptyHook:
    def enable(self) -> None:
        if not hasattr(sys, "monitoring"):
            compiled().set_profile()
            return
        monitoring = sys.monitoring
        monitoring.use_tool_id(monitoring.PROFILER_ID, "empty hook")
        events = [getattr(monitoring.events, name) for name in PYTHON_EVENTS + BUILTIN_EVENTS]
        for event in events:
            monitoring.register_callback(monitoring.PROFILER_ID, event, compiled().make_callback())
        monitoring.set_events(monitoring.PROFILER_ID, sum(events))

    def disable(self) -> None:
        if not hasattr(sys, "monitoring"):
            sys.setprofile(None)
            return
        sys.monitoring.set_events(sys.monitoring.PROFILER_ID, 0)
        sys.monitoring.free_tool_id(sys.monitoring.PROFILER_ID)
