"""Measures what recording costs, by timing small loops with and without it.

A pass takes the least of a few short rounds, since noise only ever adds. A machine also changes
its speed, so each pass is divided by the machine's slowness (src/recorder/system/clock.h), and
the median pass counts.
docs/accuracy.md describes the model; src/core/recording/correction.c applies it.
"""

import sys

from everycall._native import recorder
from everycall._native.recorder import Recorder
from everycall._recording import kernels as kernels
from everycall._recording.self_test import uses_thunks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import TypeAlias

    Kernel: TypeAlias = Callable[[list[int]], None]
    Times: TypeAlias = dict[Kernel, float]
    Costs: TypeAlias = dict[str, tuple[float, ...]]

_WALL_CLOCK = 0
_PASSES = 5
_ROUNDS = 2
_ITEMS = [7] * 200
_SCATTERED_ITEMS = 500
_KERNELS: "tuple[Kernel, ...]" = (
    kernels.empty_loop,
    kernels.calls,
    kernels.calls_without_site,
    kernels.resumes,
    kernels.builtin_calls,
    kernels.type_calls,
    kernels.bytecode,
)
_NO_COSTS: "Costs" = {"python": (0.0, 0.0), "sites": (0.0, 0.0, 0.0)}

# In units of slowness, for the life of the process. The plain times, by pass, serve every mode.
_plain: "list[Times]" = []
_results: "dict[tuple[bool, bool, int], Costs]" = {}


def apply(profiler: Recorder, builtins: bool, clock: int) -> str:
    """Gives `profiler` the costs of its mode, and returns a description of them."""
    call_events = builtins and not uses_thunks()
    result = _results.get((builtins, call_events, clock))
    if result is None:
        result = recorder.run_calibration(lambda: _calibrate(builtins, call_events, clock))
        if _plain and result is not _NO_COSTS:
            _results[builtins, call_events, clock] = result
    slowness = recorder.slowness()
    costs = _scaled(result, slowness)
    profiler._set_costs(**costs, slowness=slowness)  # type: ignore[arg-type]
    return f"automatic, {(sum(costs['python']) + costs['sites'][0]) * 1e9:.0f} ns for each call"


def _scaled(costs: "Costs", factor: float) -> "Costs":
    return {kind: tuple(cost * factor for cost in parts) for kind, parts in costs.items()}


def _median(values: "Iterable[float]") -> float:
    ordered = sorted(values)
    return ordered[len(ordered) // 2]


def _calibrate(builtins: bool, call_events: bool, clock: int) -> "Costs":
    """Returns the costs in units of slowness."""
    # A running profiler slows even the plain loops, so their times are then not kept.
    disturbed = recorder.is_recording()
    probe = Recorder()
    probe._configure(builtins=builtins, clock=clock, for_calibration=True)
    passes, plains = [], []
    for number in range(_PASSES):
        items = _scattered_items(number)
        readings = [recorder.slowness()]
        plain = _time_plain(items)
        readings.append(recorder.slowness())
        if disturbed and _plain:
            plain = {kernel: each * readings[-1] for kernel, each in _plain[number].items()}
        own, callees = _time_recorded(probe)
        if len(own) < len(_KERNELS):  # no events reach a thread that is inside another tool's hook
            return _NO_COSTS
        # 3.11's profile hook slows all bytecode. That is no cost of an event, and stays in the
        # times: a loop that seems to be bytecode may spend its time in C operators.
        instruction = 0.0
        if call_events and sys.version_info < (3, 12):
            added = max(0.0, own[kernels.bytecode] - plain[kernels.bytecode])
            instruction = added / _instructions_in_loop(kernels.bytecode)
        costs = _fit(plain, own, callees, instruction, call_events)
        irregularity = 0.0
        if clock == _WALL_CLOCK and not instruction:  # only that clock's events are guessed
            each = plain[kernels.irregular]
            irregularity = _cost_of_irregularity(probe, costs, items, each)
        costs["sites"] += (irregularity,)
        slowness = _median([*readings, recorder.slowness()])
        passes.append(_scaled(costs, 1 / slowness))
        plains.append({kernel: each / slowness for kernel, each in plain.items()})
    if not disturbed:
        _plain[:] = plains
    return {
        kind: tuple(map(_median, zip(*(costs[kind] for costs in passes), strict=True)))
        for kind in passes[0]
    }


def _instructions_in_loop(kernel: "Kernel") -> int:
    """For 3.11, where an operation of 0 is a cache entry and an empty loop has three."""
    counts = [sum(map(bool, each.__code__.co_code[::2])) for each in (kernel, kernels.empty_loop)]
    return counts[0] - counts[1] + 3


def _scattered_items(seed: int) -> list[int]:
    """Numbers in an order that the processor has had no chance to learn."""
    start = (seed + 1) * _SCATTERED_ITEMS
    return [number**5 % 1_000_000_007 for number in range(start, start + _SCATTERED_ITEMS)]


def _keep_least(times: "Times", kernel: "Kernel", seconds: float) -> None:
    each = seconds / len(_ITEMS)
    times[kernel] = min(times.get(kernel, each), each)


def _time_plain(items: list[int]) -> "Times":
    now = recorder.now  # the program may have replaced the clocks of `time`
    plain: Times = {}
    for kernel in _KERNELS * _ROUNDS:
        start = now()
        kernel(_ITEMS)
        _keep_least(plain, kernel, now() - start)
    kernels.irregular(_WARM_UP)
    start = now()
    kernels.irregular(items)
    plain[kernels.irregular] = (now() - start) / len(items)
    return plain


def _time_recorded(probe: Recorder) -> "tuple[Times, Times]":
    """Each loop's own time, and that of its callees."""
    own: Times = {}
    callees: Times = {}
    probe._set_costs(slowness=recorder.slowness())
    probe.enable()
    try:
        for _ in range(_ROUNDS):
            probe.clear()
            for kernel in _KERNELS:
                kernel(_ITEMS)
            entries = {entry.code: entry for entry in probe._entries(probe._snapshot())}
            for kernel in _KERNELS:
                if entry := entries.get(kernel.__code__):
                    _keep_least(own, kernel, entry.inlinetime)
                    _keep_least(callees, kernel, entry.totaltime - entry.inlinetime)
    finally:
        probe.disable()
    return own, callees


def _fit(
    plain: "Times", own: "Times", callees: "Times", instruction: float, call_events: bool
) -> "Costs":
    """Finds the costs with which each regular loop's corrected time is its plain time."""

    def added(kernel: "Kernel") -> tuple[float, float]:
        call = max(0.0, plain[kernel] - plain[kernels.empty_loop])
        true_callee = min(call, callees[kernel]) / 2
        in_callee = callees[kernel] - true_callee
        in_caller = own[kernel] - plain[kernel] + true_callee
        if instruction:
            in_caller -= instruction * _instructions_in_loop(kernel)
        return in_callee, max(0.0, in_caller)

    python = added(kernels.calls)
    sites = (0.0, 0.0)
    if call_events and sys.version_info >= (3, 12):
        site = max(0.0, python[1] - added(kernels.calls_without_site)[1])
        python = (python[0], python[1] - site)
        sites = (site, added(kernels.type_calls)[1])
    return {
        "python": python,
        "resume": added(kernels.resumes),
        "builtin": added(kernels.builtin_calls),
        "sites": sites,
    }


def _cost_of_irregularity(probe: Recorder, costs: "Costs", items: list[int], plain: float) -> float:
    """What `costs` leave unexplained in irregular code, for each entry that was not guessed."""
    known = {**costs, "sites": (*costs["sites"], 0.0)}
    probe._set_costs(**known, slowness=recorder.slowness())  # type: ignore[arg-type]
    probe.enable()
    try:
        kernels.irregular(_WARM_UP)
        probe.clear()
        before = recorder.unguessed_entries()
        kernels.irregular(items)
        unguessed = recorder.unguessed_entries() - before
    finally:
        probe.disable()
    entries = probe._entries(probe._snapshot())
    corrected = sum(each.totaltime for each in entries if each.code is kernels.irregular.__code__)
    return max(0.0, corrected - plain * len(items)) / unguessed if unguessed else 0.0


_WARM_UP = _scattered_items(_PASSES)[:250]
