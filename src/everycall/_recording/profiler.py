"""`Profile`, `run` and `runctx`: cProfile's interface on the recorder.

This module is on the way to every profiled program, so it imports the rest only when needed.
"""

import sys

from everycall._io.facts import warned
from everycall._native import files, model
from everycall._native.recorder import Recorder
from everycall._recording.self_test import uses_thunks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping
    from os import PathLike
    from types import CodeType
    from typing import Any, Literal, ParamSpec, Self, TypeAlias, TypeVar

    from everycall._native.model import ProfileData
    from everycall._native.recorder import Entry

    Parameters = ParamSpec("Parameters")
    Result = TypeVar("Result")
    Label: TypeAlias = tuple[str, int, str]
    Path: TypeAlias = str | bytes | PathLike[str] | PathLike[bytes]
    Sort: TypeAlias = str | int | tuple[str, ...]

# In the order of the recorder's enums.
SCOPES = ("thread", "process", "task")
CLOCKS = ("wall", "cpu")


def _save(profiler: Recorder, data: "ProfileData", file: "Path", *, atomic: bool) -> None:
    files.write(file, files.encode(data, profiler._has_subcalls()), atomic)


class _TableOfLastSave:
    """`stats` after `dump_stats`. Few programs read it, so it is made when one does."""

    def __get__(self, profiler: "BaseProfile | None", owner: type) -> "dict[Label, Any]":
        if profiler is None or "_last_saved" not in vars(profiler):
            raise AttributeError(f"{owner.__name__!r} object has no attribute 'stats'")
        profiler.stats = profiler._table(vars(profiler).pop("_last_saved"))
        return profiler.stats


class BaseProfile(Recorder):
    """What the profilers of `everycall` and `everycall.profile` have in common."""

    stats: "dict[Label, Any]" = _TableOfLastSave()  # type: ignore[assignment]

    def run(self, cmd: "str | CodeType") -> "Self":
        """Profiles a statement in the namespace of `__main__`."""
        namespace = vars(sys.modules["__main__"])
        return self.runctx(cmd, namespace, namespace)

    def runctx(
        self, cmd: "str | CodeType", globals: "dict[str, Any]", locals: "Mapping[str, Any]"
    ) -> "Self":
        """Profiles a statement in the given namespaces."""
        self.enable()
        try:
            exec(cmd, globals, locals)
        finally:
            self.disable()
        return self

    def runcall(
        self,
        func: "Callable[Parameters, Result]",
        /,
        *args: "Parameters.args",
        **kw: "Parameters.kwargs",
    ) -> "Result":
        """Profiles one call and returns its result."""
        self.enable()
        try:
            return func(*args, **kw)
        finally:
            self.disable()

    def __enter__(self) -> "Self":
        self.enable()
        return self

    def __exit__(self, *exception: object) -> None:
        self.disable()

    def create_stats(self) -> None:
        """Stops recording and sets `stats`."""
        self.disable()
        self.snapshot_stats()

    def snapshot_stats(self) -> None:
        """Sets `stats` to the classic table, without stopping."""
        if self._makes_own_entries():
            from everycall._recording.entries import table_of_entries

            self.stats = table_of_entries(self.getstats())  # type: ignore[attr-defined]
        else:
            self.stats = self._table(warned(self._snapshot()))

    def print_stats(self, sort: "Sort" = -1) -> None:
        """Stops recording and prints the classic report, sorted by a key or a tuple of keys."""
        self.disable()
        from everycall.pstats import Stats

        keys = sort if isinstance(sort, tuple) else (sort,)
        Stats(self).strip_dirs().sort_stats(*keys).print_stats()

    def dump_stats(self, file: "Path") -> None:
        """Stops recording and saves the profile, in place."""
        if self._makes_own_table():
            self.create_stats()
            data = self._capture()
            # The stacks would contradict a table that the subclass has changed.
            if self.stats != self._table(data):
                data = profile_of_table(self.stats)
            _save(self, data, file, atomic=False)
            return
        self.disable()
        data = self._last_saved = self._capture()
        vars(self).pop("stats", None)
        _save(self, data, file, atomic=False)
        warned(data)  # last, since a filter can turn a warning into an error

    def _makes_own_table(self) -> bool:
        own = (type(self).create_stats, type(self).snapshot_stats)
        inherited = (BaseProfile.create_stats, BaseProfile.snapshot_stats)
        return own != inherited or self._makes_own_entries()

    def _makes_own_entries(self) -> bool:
        return getattr(type(self), "getstats", Profile.getstats) is not Profile.getstats

    def _table(self, data: "ProfileData") -> "dict[Label, Any]":
        from everycall._native import classic

        return classic.stats_dict(data, callers=self._has_subcalls())

    def _capture(self) -> "ProfileData":
        """A copy of what was recorded so far, for the reports and the file."""
        return self._snapshot()


class Profile(BaseProfile):
    """Counts and times every call while it is enabled.

    timer: returns the time in seconds, or in whole units of `timeunit` seconds if that is given.
    subcalls: keep callers in the classic table.
    builtins: record calls of functions written in C.
    scope: record the enabling "thread", the whole "process", or the "task" and those it starts.
    clock: "wall" time, or each thread's "cpu" time.
    bias: seconds to take off for each call and each return; None calibrates, 0 gives raw times.
    max_nodes: how many call paths to keep; past that the table stays exact, and stacks are cut.
    lines: also sample which lines run, about 1,000 times a second.
    timeline: also log each call that lasts `timeline_min_duration` seconds or more, until there
        are `timeline_max_events` events.
    """

    __module__ = "everycall"
    __calibrated_clock: "int | None" = None
    _correction = "none"

    def __init__(
        self,
        timer: "Callable[[], float] | None" = None,
        timeunit: float = 0.0,
        subcalls: bool = True,
        builtins: bool = True,
        *,
        scope: "Literal['thread', 'process', 'task']" = "thread",
        clock: "Literal['wall', 'cpu']" = "wall",
        bias: "float | None" = None,
        max_nodes: int = 400_000,
        timeline: bool = False,
        timeline_min_duration: float = 0.0,
        timeline_max_events: int = 4_000_000,
        lines: bool = False,
    ) -> None:
        if timer is not None and clock != "wall":
            raise ValueError("give a timer or a clock, not both")
        if timer is not None and lines:
            raise ValueError("lines are sampled by the clock, so they cannot go with a timer")
        check_at_least(0, bias=bias or 0, timeline_min_duration=timeline_min_duration)
        check_at_least(1, max_nodes=max_nodes)
        check_at_least(2, timeline_max_events=timeline_max_events)
        clock_number = _choice("clock", clock, CLOCKS)
        self._configure(
            scope=_choice("scope", scope, SCOPES),
            clock=clock_number,
            timer=timer,
            timeunit=timeunit,
            subcalls=subcalls,
            builtins=builtins,
            max_nodes=max_nodes,
            max_events=timeline_max_events if timeline else 0,
            min_duration=timeline_min_duration,
            lines=lines,
        )
        self.__calibrated_clock = clock_number if bias is None and timer is None else None
        self._correction = f"a bias of {bias:g} s for each event" if bias else "none"
        cost = (bias or 0.0, bias or 0.0)
        self._set_costs(python=cost, resume=cost, builtin=cost)
        self._builtins_changed(bool(builtins))

    def _builtins_changed(self, builtins: bool, /) -> None:
        if builtins:
            uses_thunks()
        if self.__calibrated_clock is not None:
            from everycall._recording import calibration as _calibration

            self._correction = _calibration.apply(self, builtins, self.__calibrated_clock)

    def getstats(self) -> "list[Entry]":
        """Returns an entry for each function, with the fields of cProfile's."""
        return self._entries(warned(self._snapshot()))

    def snapshot(self, file: "Path") -> None:
        """Saves what was recorded so far, atomically and without stopping."""
        _save(self, self._capture(), file, atomic=True)

    def _capture(self) -> "ProfileData":
        data = self._snapshot()
        model.add_fact(data, "calibration", self._correction)
        return data

    def _final_trees(self) -> "ProfileData | None":
        """Stops and gives Stats the call trees, unless the table is not the one they add up to."""
        if self._makes_own_table() or not self._has_subcalls():
            return None
        self.disable()
        return self._capture()


def run(statement: "str | CodeType", filename: "Path | None" = None, sort: "Sort" = -1) -> None:
    """Profiles a statement in `__main__`, then saves the profile or prints the report."""
    namespace = vars(sys.modules["__main__"])
    runctx(statement, namespace, namespace, filename, sort)


def runctx(
    statement: "str | CodeType",
    globals: "dict[str, Any]",
    locals: "Mapping[str, Any]",
    filename: "Path | None" = None,
    sort: "Sort" = -1,
) -> None:
    """Like `run`, in the given namespaces."""
    run_and_show(Profile(), statement, globals, locals, filename, sort)


def run_and_show(
    profiler: BaseProfile,
    statement: "str | CodeType",
    globals: "dict[str, Any]",
    locals: "Mapping[str, Any]",
    filename: "Path | None",
    sort: "Sort",
) -> None:
    try:
        profiler.runctx(statement, globals, locals)
    except SystemExit:
        pass
    finally:
        if filename is None:
            profiler.print_stats(sort)
        else:
            profiler.dump_stats(filename)


def profile_of_table(stats: "dict[Label, Any]") -> "ProfileData":
    from everycall._classic.stats_store import Store

    return Store.of_dict(stats).capture()


def check_at_least(least: int, **values: float) -> None:
    for name, value in values.items():
        if not least <= value < float("inf"):
            raise ValueError(f"{name} must be a finite number, {least} or more, not {value!r}")


def _choice(name: str, value: str, choices: tuple[str, ...]) -> int:
    if value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
    return choices.index(value)
