"""Measures what recording costs, by timing small loops with and without it.

Each time is the least of several short rounds, since noise only ever adds. docs/accuracy.md
describes the model; src/core/recording/correction.c applies it.
"""

import sys
import time

from everycall import _kernels as kernels
from everycall._native import recorder
from everycall._native.recorder import Recorder

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeAlias

    Kernel: TypeAlias = Callable[[list[int]], None]
    Times: TypeAlias = dict[Kernel, float]

_PASSES = 3
_ROUNDS = 3
_ITEMS = [7] * 200
_KERNELS: "tuple[Kernel, ...]" = (
    kernels.empty_loop,
    kernels.calls,
    kernels.calls_without_site,
    kernels.resumes,
    kernels.builtin_calls,
    kernels.type_calls,
    kernels.bytecode,
)

# Seconds for each item, kept for the life of the process: the plain ones serve every mode.
_plain: "Times" = {}
_costs: "dict[tuple[bool, int], dict[str, Any]]" = {}


def apply(profiler: Recorder, builtins: bool, clock: int) -> str:
    """Gives `profiler` the costs of its mode, and returns a description of them."""
    costs = _costs.get((builtins, clock))
    if costs is None:
        costs = recorder.run_calibration(lambda: _calibrate(builtins, clock))
        if _plain:
            _costs[builtins, clock] = costs
    profiler._set_costs(**costs, books_slow_path=True)
    return f"automatic, {(sum(costs['python']) + costs['sites'][0]) * 1e9:.0f} ns for each call"


def _calibrate(builtins: bool, clock: int) -> "dict[str, Any]":
    # A running profiler slows even the plain loops, so their times are then not kept.
    disturbed = recorder.is_recording()
    plain = dict(_plain)
    own: Times = {}
    callees: Times = {}
    probe = Recorder()
    probe._configure(builtins=builtins, clock=clock, for_calibration=True)
    for _ in range(_PASSES):
        _time_plain(plain)
        _time_recorded(probe, own, callees)
    if not disturbed:
        _plain.update(plain)
    return _fit(plain, own, callees)


def _keep_least(times: "Times", kernel: "Kernel", seconds: float) -> None:
    each = seconds / len(_ITEMS)
    times[kernel] = min(times.get(kernel, each), each)


def _time_plain(plain: "Times") -> None:
    now = time.perf_counter
    for _ in range(_ROUNDS):
        for kernel in _KERNELS:
            start = now()
            kernel(_ITEMS)
            _keep_least(plain, kernel, now() - start)


def _time_recorded(probe: Recorder, own: "Times", callees: "Times") -> None:
    probe.enable()
    try:
        for _ in range(_ROUNDS):
            probe.clear()
            for kernel in _KERNELS:
                kernel(_ITEMS)
            entries = {entry.code: entry for entry in probe._entries(probe._snapshot())}
            for kernel in _KERNELS:
                entry = entries.get(kernel.__code__)
                if entry:
                    _keep_least(own, kernel, entry.inlinetime)
                    _keep_least(callees, kernel, entry.totaltime - entry.inlinetime)
    finally:
        probe.disable()


def _fit(plain: "Times", own: "Times", callees: "Times") -> "dict[str, Any]":
    """Finds the costs with which each loop's corrected time is its plain time."""
    if len(own) < len(_KERNELS):  # no events reach a thread that is inside a debugger's hook
        return {"python": (0.0, 0.0), "sites": (0.0, 0.0)}
    slowdown = 1.0
    if sys.version_info < (3, 12):
        slowdown = max(1.0, own[kernels.bytecode] / plain[kernels.bytecode])

    def added(kernel: "Kernel", callee_slowdown: float = slowdown) -> tuple[float, float]:
        call = max(0.0, plain[kernel] - plain[kernels.empty_loop])
        true_callee = min(call / 2, callees[kernel])
        return (
            max(0.0, callees[kernel] - true_callee * callee_slowdown),
            max(0.0, own[kernel] - (plain[kernel] - true_callee) * slowdown),
        )

    python = added(kernels.calls)
    sites = (0.0, 0.0)
    if sys.version_info >= (3, 12) and callees[kernels.builtin_calls]:
        site = max(0.0, python[1] - added(kernels.calls_without_site)[1])
        python = (python[0], python[1] - site)
        sites = (site, added(kernels.type_calls)[1])
    return {
        "python": python,
        "resume": added(kernels.resumes),
        "builtin": added(kernels.builtin_calls, 1.0),
        "sites": sites,
        "bytecode_share": 1 - 1 / slowdown,
    }
