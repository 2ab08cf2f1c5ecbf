"""The `profile` module's interface on the C recorder: `import everycall.profile as profile`."""

import sys
import time

from everycall._io.facts import warned
from everycall._recording import profiler as _profiler
from everycall._recording.self_test import uses_thunks

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Mapping, Sequence
    from types import CodeType
    from typing import Any, Self

    from everycall._native.model import ProfileData
    from everycall._recording.profiler import Label, Parameters, Path, Result, Sort

__all__ = ["Profile", "run", "runctx"]

_CPU_CLOCK = _profiler.CLOCKS.index("cpu")
_PROFILER = ("profile", 0, "profiler")
# Counted in nanoseconds, larger readings would overflow the recorder's integers.
_LARGEST_READING_IN_SECONDS = 4_000_000_000


class _Automatic(float):
    """The bias that nobody has set: zero for a user's timer, calibrated for the built-in clock."""


class Profile(_profiler.BaseProfile):
    """Counts and times every call, with the labels and callers of the `profile` module.

    timer: returns a number, or a sequence that is summed; the default is the thread's CPU time.
    bias: the time to take off for each call and each return. It can also be set on the class or
        on the instance.
    """

    bias: float = _Automatic()
    _scope = _profiler.SCOPES.index("thread")

    def __init_subclass__(cls, **options: "Any") -> None:
        super().__init_subclass__(**options)
        for name in vars(cls):
            if name == "dispatch" or name.startswith("trace_dispatch"):
                raise TypeError(
                    f"{cls.__name__}.{name} would never be used: define on_call and on_return"
                )

    def __init__(
        self,
        timer: "Callable[[], float | Sequence[float]] | None" = None,
        bias: "float | None" = None,
    ) -> None:
        if bias is not None:
            self.bias = bias
        self.timer = timer or time.thread_time
        self.__read: Callable[[], float] | None
        self.__read, self.__unit = _as_number(timer) if timer else (None, 0.0)
        self.__command: Label | None = None
        self.__earlier: dict[Label, tuple[float, dict[Label, int]]] = {}
        handlers = (type(self).on_call, type(self).on_return)
        uses_thunks()
        self._configure(
            scope=self._scope,
            clock=_CPU_CLOCK,
            timer=self.__read,
            timeunit=self.__unit,
            handler=None if handlers == (Profile.on_call, Profile.on_return) else _notify,
            bare_builtins=True,
        )
        self.__applied_bias: float | None = None
        self.__apply_bias()

    def on_call(self, function: "Label", time: float) -> None:
        """Override this to hear of each call: `function` is (file, line, name)."""

    def on_return(self, function: "Label", time: float) -> None:
        """Override this to hear of each return, yield and exit by an exception."""

    def runctx(
        self, cmd: "str | CodeType", globals: "dict[str, Any]", locals: "Mapping[str, Any]"
    ) -> "Self":
        self.__begin(cmd if isinstance(cmd, str) else repr(cmd))
        return super().runctx(cmd, globals, locals)

    def runcall(
        self,
        func: "Callable[Parameters, Result]",
        /,
        *args: "Parameters.args",
        **kw: "Parameters.kwargs",
    ) -> "Result":
        self.__begin(repr(func))
        return super().runcall(func, *args, **kw)

    def create_stats(self) -> None:
        """Stops recording, ends the command and sets `stats`."""
        super().create_stats()
        self.__earlier = self.__commands
        self.__command = None

    def snapshot_stats(self) -> None:
        """Sets `stats`, without stopping. A caller is a number of calls."""
        self.__apply_bias()
        table = self._table(warned(self._snapshot()))
        stats: dict[Label, Any] = {_PROFILER: (0, 0, 0, 0, {})}
        for label, (*figures, edges) in table.items():
            stats[label] = (*figures, {caller: edge[0] for caller, edge in edges.items()})
        self.__commands = self.__with_running_command(stats)
        for command, (seconds, roots) in self.__commands.items():
            stats[command] = (1, 1, 0.0, seconds, {_PROFILER: 1})
            for label, calls in roots.items():
                stats[label][-1][command] = calls
        self.stats = stats

    def clear(self) -> None:
        super().clear()
        self.__earlier = {}

    def calibrate(self, m: int, verbose: int = 0) -> float:
        """Times `m` calls with and without recording, and returns the cost of one event."""
        _profiler.check_at_least(1, m=m)
        read = self.__read or time.thread_time
        _make_calls(m)
        start = read()
        _make_calls(m)
        plain = read() - start
        probe = Profile(self.__read, 0)
        probe.runcall(_make_calls, m)
        entries = probe._entries(probe._snapshot())
        recorded = max(entry.totaltime for entry in entries)
        cost = max(0.0, (recorded - plain) / (2 * m + 2))
        if verbose:
            print(f"{m} calls took {plain}, or {recorded} when recorded: {cost} for each event")
        return cost

    def _capture(self) -> "ProfileData":
        self.snapshot_stats()
        return _profiler.profile_of_table(self.stats)

    def __begin(self, command: str) -> None:
        self.__command = self.__command or ("profile", 0, command)
        self.__apply_bias()

    def __apply_bias(self) -> None:
        if self.bias is self.__applied_bias:
            return
        self.__applied_bias = self.bias
        if isinstance(self.bias, _Automatic) and not self.__read:
            from everycall._recording import calibration as _calibration

            _calibration.apply(self, True, _CPU_CLOCK)
        else:
            cost = (self.bias, self.bias)
            self._set_costs(python=cost, resume=cost, builtin=cost, may_exceed_time=True)

    def __with_running_command(
        self, stats: "dict[Label, Any]"
    ) -> "dict[Label, tuple[float, dict[Label, int]]]":
        """Each command's time and direct calls. The running one has all that no other has."""
        running = self.__command or ("profile", 0, "")
        others = {name: share for name, share in self.__earlier.items() if name != running}
        seconds = sum(row[2] for row in stats.values()) - sum(each for each, _ in others.values())
        roots = {
            label: calls
            for label, row in stats.items()
            if (
                calls := row[1]
                - sum(row[-1].values())
                - sum(theirs.get(label, 0) for _, theirs in others.values())
            )
        }
        return {**others, running: (seconds, roots)} if roots else others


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
    _profiler.run_and_show(Profile(), statement, globals, locals, filename, sort)


def _as_number(timer: "Callable[[], Any]") -> "tuple[Callable[[], float], float]":
    """Returns a timer that gives one number, and the recorder's `timeunit` for it."""
    reading = timer()
    if hasattr(reading, "__len__"):
        return _as_number(lambda: sum(timer()))
    counts_small_units = isinstance(reading, int) and abs(reading) > _LARGEST_READING_IN_SECONDS
    return timer, float(counts_small_units)


def _notify(profiler: Profile, entering: bool, file: str, line: int, name: str, now: float) -> None:
    label = ("", 0, name.rpartition(".")[2]) if (file, line) == ("~", 0) else (file, line, name)
    (profiler.on_call if entering else profiler.on_return)(label, now)


def _nothing() -> None:
    pass


def _make_calls(count: int) -> None:
    for _ in range(count):
        _nothing()


class _ProgramProfile(Profile):
    """What the command line records with."""

    _scope = _profiler.SCOPES.index("process")


if __name__ == "__main__":
    from everycall._cli.main import report_errors

    def _main(arguments: list[str]) -> int:
        from everycall._cli import classic

        program = "python -m everycall.profile"
        return classic.main(arguments, profile_class=_ProgramProfile, program=program)

    raise SystemExit(report_errors(_main, sys.argv[1:]))
