"""The profilers under test, each with its default settings, behind one interface.

Each entry of PROFILERS makes a new profiler with `enable` and `disable`. Its argument says whether
threads that start later must be recorded too.
"""

import cProfile
import importlib.util
import sys
import threading
import time
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any

from harness.empty_hook import EmptyHook, compiled

RIVALS = ("yappi", "viztracer", "pyinstrument")


def _unprofiled(threads: bool) -> Any:
    return SimpleNamespace(enable=lambda: None, disable=lambda: None)


def _in_every_thread(make: Callable[[], Any], threads: bool) -> Any:
    """On 3.11 a hook belongs to one thread, so each new thread starts a profiler of its own."""
    starting = threads and not hasattr(sys, "monitoring")
    threading.setprofile((lambda *event: make().enable()) if starting else None)
    return make()


def _empty_hook(threads: bool) -> Any:
    compiled()
    return _in_every_thread(EmptyHook, threads)


def _everycall(threads: bool, **options: Any) -> Any:
    import everycall

    return everycall.Profile(scope="process" if threads else "thread", **options)


def _overlapping(threads: bool) -> Any:
    outer, inner = _everycall(threads), _everycall(threads)
    return SimpleNamespace(
        enable=lambda: (outer.enable(), inner.enable()),
        disable=lambda: (inner.disable(), outer.disable()),
    )


def _yappi(threads: bool) -> Any:
    import yappi

    yappi.clear_stats()
    yappi.set_clock_type("wall")  # Its default, CPU time, costs a system call per event.
    start = partial(yappi.start, builtins=True, profile_threads=threads)
    return SimpleNamespace(enable=start, disable=yappi.stop)


def _viztracer(threads: bool) -> Any:
    import viztracer

    tracer = viztracer.VizTracer(verbose=0, register_global=False)
    return SimpleNamespace(enable=tracer.start, disable=tracer.stop)


def _pyinstrument(threads: bool) -> Any:
    import pyinstrument

    profiler = pyinstrument.Profiler()
    return None if threads else SimpleNamespace(enable=profiler.start, disable=profiler.stop)


PROFILERS: dict[str, Callable[[bool], Any]] = {
    "unprofiled": _unprofiled,
    "empty-hook": _empty_hook,
    "everycall": _everycall,
    "no-builtins": partial(_everycall, builtins=False),
    "lines": partial(_everycall, lines=True),
    "raw": partial(_everycall, bias=0),
    "all-threads": lambda threads: _everycall(True),
    "cProfile": partial(_in_every_thread, cProfile.Profile),
    "timer": partial(_everycall, timer=time.perf_counter),
    "cProfile-timer": partial(_in_every_thread, partial(cProfile.Profile, time.perf_counter)),
    "cpu": partial(_everycall, clock="cpu"),
    "cProfile-cpu": partial(_in_every_thread, partial(cProfile.Profile, time.thread_time)),
    "timeline": partial(_everycall, timeline=True),
    "overlapping": _overlapping,
    "yappi": _yappi,
    "viztracer": _viztracer,
    "pyinstrument": _pyinstrument,
}


def installed(names: list[str]) -> list[str]:
    """Leaves out the rivals that are missing, and says so."""
    missing = [name for name in names if name in RIVALS and not importlib.util.find_spec(name)]
    if missing:
        print(f"Left out, because not installed: {', '.join(missing)}\n")
    return [name for name in names if name not in missing]
