"""The classic reports: `import everycall.pstats as pstats`.

Users may replace the functions of this module, so `Stats` looks them up here at each use.
This module is on the way to every classic report, so it imports the rest only when needed.
"""

import os
import sys

from everycall._classic.loading import Loading, add_edges, edge_calls
from everycall._classic.printing import Printing
from everycall._classic.stats_store import Store
from everycall._native import classic

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import IO, Any, Self

    from everycall._classic.loading import Source
    from everycall._classic.stats_types import FunctionProfile, SortKey, StatsProfile
    from everycall._native.classic import Callers, Label, Row
    from everycall._native.model import ProfileData

__all__ = ["FunctionProfile", "SortKey", "Stats", "StatsProfile"]


class Stats(Loading, Printing):
    """Adds up profiles, sorts them and prints the classic reports to `stream`.

    A source is a path, a profiler (which is stopped) or another Stats. Most methods return `self`:

        Stats("a.prof", "b.prof").strip_dirs().sort_stats("tottime").print_stats(20)
    """

    _public = sys.modules[__name__]

    def __init__(self, *args: "Source", stream: "IO[str] | None" = None) -> None:
        self.stream = stream or sys.stdout
        self.init(args[0] if args else None)
        self.add(*args[1:])

    @classmethod
    def _of_data(cls, data: "ProfileData", stream: "IO[str]") -> "Self":
        stats = cls(stream=stream)
        stats._store = Store(classic.flatten(data))
        stats.get_top_level_stats()
        return stats

    def ignore(self) -> None:
        """Does nothing. It ends a chain of calls so that the interactive prompt prints no more."""


class SampledStats(Stats):
    """What a `Stats` becomes when it holds the counts of a sampling profiler."""


class StatsLoaderShim:
    """Makes a source for `Stats` out of a classic dict."""

    def __init__(self, raw_stats: "dict[Any, Any]") -> None:
        self.stats = raw_stats

    def create_stats(self) -> None:
        """Does nothing, as `stats` is set already."""


class TupleComp:
    """Compares tuples by a list of (index, 1 for rising or -1 for falling)."""

    def __init__(self, comp_select_list: "Sequence[tuple[int, int]]") -> None:
        self.comp_select_list = comp_select_list

    def compare(self, left: "Sequence[Any]", right: "Sequence[Any]") -> int:
        """Returns what `functools.cmp_to_key` wants."""
        orders = (
            direction * ((left[at] > right[at]) - (left[at] < right[at]))
            for at, direction in self.comp_select_list
        )
        return next(filter(None, orders), 0)


def stats_factory(raw_stats: "dict[Any, Any]") -> Stats:
    """Returns the `Stats` of a classic dict."""
    return Stats(StatsLoaderShim(raw_stats))


def func_strip_path(func_name: "Label") -> "Label":
    """Takes the directories out of a label."""
    return os.path.basename(func_name[0]), func_name[1], func_name[2]


def func_get_function_name(func: "Label") -> str:
    """Returns the name in a label."""
    return func[2]


def func_std_string(func_name: "Label") -> str:
    """Returns the standard name: "file:line(name)", or "{name}" for a builtin."""
    file, line, name = func_name
    if file != "~" or line != 0:
        return f"{file}:{int(line)}({name})"
    return f"{{{name[1:-1]}}}" if name[:1] + name[-1:] == "<>" else name


def add_func_stats(target: "Row", source: "Row") -> "Row":
    """Returns the sum of two rows."""
    counts = target[0] + source[0], target[1] + source[1]
    times = target[2] + source[2], target[3] + source[3]
    return (*counts, *times, add_callers(target[4], source[4]))


def add_callers(target: "Callers", source: "Callers") -> "Callers":
    """Returns the sum of two dicts of callers."""
    shared = {label: add_edges(target[label], source[label]) for label in source if label in target}
    return {**target, **source, **shared}


def count_calls(callers: "Callers") -> int:
    """Returns the number of calls in a dict of callers."""
    return sum(map(edge_calls, callers.values()))


def f8(x: float) -> str:
    """Formats every time in the reports. Replace it for more digits."""
    return f"{x:8.3f}"


Stats._originals = {
    function.__name__: function
    for function in (
        *(func_std_string, func_strip_path, add_func_stats, add_callers),
        *(Stats.print_line, Stats.print_call_line, Stats.calc_callees),
    )
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from everycall._classic import stats_types

        return getattr(stats_types, name)


if __name__ == "__main__":
    from everycall._cli.main import main

    sys.exit(main(["browse", *sys.argv[1:]]))
