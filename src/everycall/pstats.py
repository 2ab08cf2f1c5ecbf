"""The classic reports: `import everycall.pstats as pstats`.

The work is done in C. Whoever takes `Stats.stats`, overrides a method or replaces a helper of this
module gets the same results from the Python beside each call into C, which honours those changes.
This module is on the way to every classic report, so it imports the rest only when needed.
"""

import os
import sys
import time

from everycall._classic.sort_keys import SAMPLE_SORT_KEYS, SORT_KEYS, with_abbreviations
from everycall._classic.stats_store import Store, copy_dict
from everycall._io.errors import ProfileError
from everycall._io.facts import warned
from everycall._io.terminal import without_controls
from everycall._native import classic, model

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Sequence
    from typing import IO, Any, Literal, Protocol, Self, TypeAlias

    from everycall._classic.sort_keys import SortOrder
    from everycall._classic.stats_types import FunctionProfile, SortKey, StatsProfile
    from everycall._native.classic import Callers, Label, Row, StatsDict

    class _HasStats(Protocol):
        stats: Any

    Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
    Source: TypeAlias = Path | _HasStats | None
    Restriction: TypeAlias = str | float | int

__all__ = ["FunctionProfile", "SortKey", "Stats", "StatsProfile"]

_NUMBERED_KEYS = {-1: "stdname", 0: "calls", 1: "time", 2: "cumulative"}
_ENTRY_MARK = ("jprofile", 0, "profiler")


class Stats:
    """Adds up profiles, sorts them and prints the classic reports to `stream`.

    A source is a path, a profiler (which is stopped) or another Stats. Most methods return `self`:

        Stats("a.prof", "b.prof").strip_dirs().sort_stats("tottime").print_stats(20)
    """

    sort_arg_dict_default = SORT_KEYS
    sort_type: str
    _store: Store
    _about_to_be_taken = False
    _callees: "dict[Label, Callers] | None" = None
    _callees_were_printed = False

    def __init__(self, *args: "Source", stream: "IO[str] | None" = None) -> None:
        self.stream = stream or sys.stdout
        self.init(args[0] if args else None)
        self.add(*args[1:])

    @classmethod
    def _of_data(cls, data: "model.ProfileData", stream: "IO[str]") -> "Self":
        stats = cls(stream=stream)
        stats._store = Store(classic.flatten(data))
        stats.get_top_level_stats()
        return stats

    @property
    def stats(self) -> "StatsDict":
        """{(file, line, name): (primitive calls, calls, self time, cumulative time, callers)}"""
        self._store.rows = self._store.as_dict()
        return self._store.rows

    @stats.setter
    def stats(self, rows: "StatsDict") -> None:
        if self._about_to_be_taken and not rows:
            self._store.rows = copy_dict(self.stats)
        elif not hasattr(self, "_store"):  # a subclass with an __init__ of its own
            self._store = Store.of_shared_dict(rows, False)
        elif rows is not self._store.rows:
            self._store = Store.of_shared_dict(rows, self._store.sampled)
        self._about_to_be_taken = False

    def create_stats(self) -> None:
        """Lets the standard `pstats.Stats` take this as a source.

        That takes `stats` and leaves an empty dict in its place. This keeps a copy instead.
        """
        self._about_to_be_taken = True

    @property
    def all_callees(self) -> "dict[Label, Callers] | None":
        """{caller: {callee: edge}}, after `calc_callees` or `print_callees`."""
        if self._callees_were_printed:
            self._callees_were_printed = False
            self.calc_callees()
        return self._callees

    @all_callees.setter
    def all_callees(self, callees: "dict[Label, Callers] | None") -> None:
        self._callees = callees
        self._callees_were_printed = False

    def _works_in_c(self, *helpers: str) -> bool:
        """Whether nobody has the dict, and the named methods and functions are still ours."""
        return self._store.rows is None and all(
            globals()[name] is _HELPERS[name]
            if name in _HELPERS
            else getattr(getattr(self, name), "__func__", None) is _METHODS[name]
            for name in ("func_std_string", *helpers)
        )

    # Loading and saving

    def init(self, arg: "Source") -> None:
        """Forgets everything, then loads one source."""
        self._store = Store(model.new_profile())
        self.files: list[str] = []
        self.fcn_list: list[Label] | Literal[0] | None = None
        self.all_callees = None
        self.sort_arg_dict: dict[str, SortOrder] = {}
        self.top_level: set[Label] = set()
        self.total_calls = self.prim_calls = self.max_name_len = 0
        self.total_tt: float = 0
        self.load_stats(arg)
        self.get_top_level_stats()

    def load_stats(self, arg: "Source") -> None:
        """Replaces the rows with those of a source, and leaves the totals as they are."""
        if arg is None:
            self._store = Store(model.new_profile())
        elif isinstance(arg, (str, bytes, os.PathLike)):
            path = os.fsdecode(arg)
            status = os.stat(path)
            self._store = Store.of_file(path, status)
            warned(self._store.table)
            self.files = [f"{time.ctime(status.st_mtime)}    {path}"]
        elif isinstance(arg, Stats):
            self._store = arg._store.copy()
            self.files = list(arg.files)
        elif hasattr(arg, "create_stats"):
            self._store = _take_from_profiler(arg)
        elif hasattr(arg, "stats") and hasattr(arg, "files"):  # the standard library's Stats
            sampled = any(kind.__name__ == "SampledStats" for kind in type(arg).__mro__)
            self._store = Store.of_dict(arg.stats, sampled)
            self.files = list(arg.files)
        else:
            raise TypeError(f"expected a path, a profiler or a Stats, not {type(arg).__name__}")
        self._choose_class()

    def _choose_class(self) -> None:
        if type(self) in (Stats, SampledStats) and self._store:
            self.__class__ = SampledStats if self._store.sampled else Stats

    def get_top_level_stats(self) -> None:
        """Adds the rows to the totals."""
        if self._works_in_c():
            self._add_totals(*classic.totals(self._store.table))
            return
        for label, (primitive_calls, calls, self_time, _, callers) in self.stats.items():
            entries = [label] if _ENTRY_MARK in callers else []
            self._add_totals(calls, primitive_calls, self_time, _widest([label]), entries)

    def _add_totals(
        self, calls: int, primitive_calls: int, seconds: float, width: int, top: "Iterable[Label]"
    ) -> None:
        self.total_calls += calls
        self.prim_calls += primitive_calls
        self.total_tt += seconds
        self.max_name_len = max(self.max_name_len, width)
        self.top_level.update(iter(top))  # one by one: a set's order shows in the report

    def add(self, *arg_list: "Source") -> "Self":
        """Adds more sources, the last one first. Samples and calls do not add up."""
        for source in reversed(arg_list):
            other = source if isinstance(source, Stats) else Stats(source)
            store = other._store.copy() if other._store is self._store else other._store
            if store and self._store and store.sampled != self._store.sampled:
                name = other.files[0].partition("    ")[2] if other.files else "a profile"
                raise ProfileError(f"cannot add {name}: samples cannot be added to call counts.")
            if store.rows is not None or not self._works_in_c("add_func_stats", "add_callers"):
                _add_rows(self.stats, store.as_dict().items())
            self._store.add_native_parts(store)
            if store and store.sampled != self._store.sampled:
                self._store.sampled = store.sampled
                self.sort_arg_dict = {}
                self._choose_class()
            self.files += other.files
            top = list(other.top_level)
            self._add_totals(
                other.total_calls, other.prim_calls, other.total_tt, other.max_name_len, top
            )
            self.fcn_list = self.all_callees = None
        return self

    def dump_stats(self, filename: "Path") -> None:
        """Saves the rows, and their call trees unless `strip_dirs` or `stats` changed the rows."""
        self._store.save(filename)

    def _capture(self) -> "model.ProfileData":
        return self._store.capture()

    def strip_dirs(self) -> "Self":
        """Takes the directories out of file names. Rows that become equal add up."""
        if self._works_in_c("func_strip_path", "add_func_stats", "add_callers"):
            self._store = Store(classic.flatten(self._store.table, os.sep + (os.altsep or "")))
            self.max_name_len = classic.totals(self._store.table)[3]
        else:
            rows = self.stats
            self._store = Store.of_shared_dict({}, self._store.sampled)
            _add_rows(self.stats, map(_without_directories, rows.items()))
            self.max_name_len = _widest(self.stats)
        self.top_level = {func_strip_path(label) for label in self.top_level}
        self.fcn_list = self.all_callees = None
        return self

    def calc_callees(self) -> None:
        """Sets `all_callees`."""
        if self.all_callees:
            return
        callees: dict[Label, Callers] = {}
        for label, row in self._store.as_dict().items():
            callees.setdefault(label, {})
            for caller, edge in row[4].items():
                callees.setdefault(caller, {})[label] = edge
        self.all_callees = callees

    def ignore(self) -> None:
        """Does nothing. It ends a chain of calls so that the interactive prompt prints no more."""

    # Ordering and choosing

    def get_sort_arg_defs(self) -> "dict[str, SortOrder]":
        """Returns the sort keys and their abbreviations."""
        if not self.sort_arg_dict:
            self.sort_arg_dict = with_abbreviations(self.sort_arg_dict_default)
            if self._counts_samples():
                self.sort_arg_dict |= SAMPLE_SORT_KEYS
        return self.sort_arg_dict

    def sort_stats(self, *field: "str | int") -> "Self":
        """Sorts by each key in turn: words, `SortKey`s, or one of the old numbers -1 to 2."""
        if not field:
            self.fcn_list = 0
            return self
        # By name, so that our SortKey goes with the standard one.
        if len({type(key).__name__ for key in field}) > 1:
            raise TypeError("sort keys must be all words or all SortKey members")
        keys: Sequence[Any] = field
        if len(field) == 1 and isinstance(field[0], int):
            keys = [_NUMBERED_KEYS[field[0]]]
        known = self.get_sort_arg_defs()
        chosen = [known[getattr(key, "value", key)] for key in keys]
        self.sort_type = ", ".join(description for _, description in chosen)
        order = tuple(column for columns, _ in chosen for column in columns)
        if self._works_in_c():
            self.fcn_list = classic.sorted_labels(self._store.table, order)
        else:
            self.fcn_list = _sorted_labels(self.stats, order)
        return self

    def reverse_order(self) -> "Self":
        """Turns the sorted order around."""
        if self.fcn_list:
            self.fcn_list.reverse()
        return self

    def _listed(self) -> "list[Label]":
        if self.fcn_list:
            return list(self.fcn_list)
        rows = self._store.rows
        return classic.sorted_labels(self._store.table, ()) if rows is None else list(rows)

    def eval_print_amount(
        self, sel: "Restriction", list: "list[Label]", msg: str
    ) -> "tuple[list[Label], str]":
        """Applies a count, a fraction or a regular expression, and adds a line about it."""
        kept = list
        if isinstance(sel, str):
            import re

            try:
                search = re.compile(sel).search
            except (re.error, OverflowError, ValueError, RecursionError, MemoryError):
                return list, f"{msg}   <Invalid regular expression {sel!r}>\n"
            kept = [label for label in list if search(func_std_string(label))]
        elif isinstance(sel, int) and sel >= 0:
            kept = list[:sel]
        elif isinstance(sel, float) and 0 <= sel < 1:
            kept = list[: int(len(list) * sel + 0.5)]
        if len(kept) < len(list):
            msg += f"   List reduced from {len(list)} to {len(kept)} due to restriction <{sel!r}>\n"
        return kept, msg

    def get_print_list(self, sel_list: "Iterable[Restriction]") -> "tuple[int, list[Label]]":
        """Prints how functions were chosen, and returns them after the width of their column."""
        labels = self._listed()
        order = (
            f"Ordered by: {self.sort_type}" if self.fcn_list else "Random listing order was used"
        )
        message = f"   {order}\n"
        for restriction in sel_list:
            labels, message = self.eval_print_amount(restriction, labels, message)
        if not labels:
            return 0, labels
        self._write(f"{message}\n")
        return (
            _widest(labels) if len(labels) < len(self._store) else self.max_name_len
        ) + 2, labels

    def get_stats_profile(self) -> "StatsProfile":
        """Returns the report as data, with times rounded as they are printed.

        Of functions that share a name, the last has that name and the others their standard names.
        """
        from everycall._classic.stats_types import StatsProfile

        labels = self._listed()
        rows = self._store.rows or classic.stats_dict(self._store.table, callers=False)
        last = {label[2]: label for label in labels}
        profiles = {name: _function_profile(label, rows[label]) for name, label in last.items()}
        for label in labels:
            if last[label[2]] != label:
                profiles.setdefault(func_std_string(label), _function_profile(label, rows[label]))
        return StatsProfile(float(f8(self.total_tt)) if labels else 0, profiles)

    # Printing

    def _write(self, text: str) -> None:
        stream = self.stream if self.stream is not None else sys.stdout
        if getattr(stream, "isatty", bool)():
            text = without_controls(text)
        try:
            print(text, end="", file=stream)
        except UnicodeEncodeError:
            encoding = getattr(stream, "encoding", None) or "ascii"
            stream.write(text.encode(encoding, "backslashreplace").decode(encoding))

    def _counts_samples(self) -> bool:
        return self._store.sampled or isinstance(self, SampledStats)

    def print_stats(self, *amount: "Restriction") -> "Self":
        """Prints the table, cut down by each count, fraction and regular expression in turn."""
        lines = [*self.files, ""] if self.files else []
        lines += [f"{'':9}{func_get_function_name(label)}" for label in self.top_level]
        calls = f"{'':9}{self.total_calls} function calls"
        if self.prim_calls != self.total_calls:
            calls += f" ({int(self.prim_calls)} primitive calls)"
        lines += [f"{calls} in {self.total_tt:.3f} seconds", ""]
        self._write("".join(f"{line}\n" for line in lines))
        _, labels = self.get_print_list(amount)
        if labels:
            self.print_title()
            if self._works_in_c("print_line", "f8"):
                self._write(classic.lines(self._store.table, tuple(labels)))
            else:
                for label in labels:
                    self.print_line(label)
            self._write("\n\n")
        return self

    def print_title(self) -> None:
        """Prints the names of the table's columns."""
        if self._counts_samples():
            figures = " nsamples  tottime persample cumtime persample"
        else:
            figures = "   ncalls  tottime  percall  cumtime  percall"
        self._write(f"{figures} filename:lineno(function)\n")

    def print_line(self, func: "Label") -> None:
        """Prints one row of the table."""
        primitive_calls, calls, self_time, cumulative_time, _ = self.stats[func]
        columns = [_counts(calls, primitive_calls).rjust(9)]
        for seconds, count in (self_time, calls), (cumulative_time, primitive_calls):
            columns += [f8(seconds), f8(seconds / count) if count else " " * 8]
        self._write(" ".join(map(str, [*columns, func_std_string(func)])) + "\n")

    def print_callers(self, *amount: "Restriction") -> "Self":
        """Prints who called each function. It takes the restrictions of `print_stats`."""
        return self._print_edges(amount, "was called by...", "<-")

    def print_callees(self, *amount: "Restriction") -> "Self":
        """Prints whom each function called. It takes the restrictions of `print_stats`."""
        return self._print_edges(amount, "called...", "->")

    def _print_edges(
        self, amount: "Iterable[Restriction]", title: str, arrow: "Literal['->', '<-']"
    ) -> "Self":
        width, labels = self.get_print_list(amount)
        if not labels:
            return self
        self.print_call_heading(width, title)
        if self._works_in_c("print_call_line", "calc_callees", "f8") and not self._callees:
            self._write(classic.lines(self._store.table, tuple(labels), arrow, width))
            self._callees_were_printed |= arrow == "->"
        elif arrow == "<-":
            for label in labels:
                self.print_call_line(width, label, self.stats[label][4], arrow)
        else:
            self.calc_callees()
            for label in labels:
                self.print_call_line(width, label, (self.all_callees or {}).get(label, {}))
        self._write("\n\n")
        return self

    def print_call_heading(self, name_size: int, column_title: str) -> None:
        """Prints the heading of a list of callers or callees."""
        self._write(f"{'Function '.ljust(name_size)}{column_title}\n")
        if self._store.rows is None:
            timed = classic.callers_are_timed(self._store.table)
        else:
            edges = (edge for row in self.stats.values() for edge in row[4].values())
            timed = isinstance(next(edges, None), tuple)
        if timed:
            self.print_call_subheading(name_size)

    def print_call_subheading(self, name_size: int) -> None:
        """Prints the names of the columns of callers or callees."""
        count = "nsamples" if self._counts_samples() else "ncalls"
        self._write(f"{' ' * name_size}    {count}  tottime  cumtime\n")

    def print_call_line(
        self, name_size: int, source: "Label", call_dict: "Callers", arrow: str = "->"
    ) -> None:
        """Prints one function with its callers or callees."""
        lines: list[str] = []
        for label in sorted(call_dict):
            edge, name = call_dict[label], func_std_string(label)
            if isinstance(edge, tuple):
                counts = _counts(edge[0], edge[1], int).rjust(9 if lines else 7)
                indent, text = 1, f"{counts} {f8(edge[2])} {f8(edge[3])}  {name}"
            else:
                seconds = f8(self.stats[label][3]) if label in self.stats else " " * 8
                indent, text = 3, f"{name}({edge!r}) {seconds}"
            lines.append(" " * (name_size + indent if lines else 0) + text)
        self._write(f"{func_std_string(source).ljust(name_size)}{arrow} " + "\n".join(lines) + "\n")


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
    shared = {
        label: _add_edges(target[label], source[label]) for label in source if label in target
    }
    return {**target, **source, **shared}


def count_calls(callers: "Callers") -> int:
    """Returns the number of calls in a dict of callers."""
    return sum(map(_edge_calls, callers.values()))


def f8(x: float) -> str:
    """Formats every time in the reports. Replace it for more digits."""
    return f"{x:8.3f}"


def _edge_calls(edge: "Any") -> int:
    calls: int = edge[0] if isinstance(edge, tuple) else edge
    return calls


def _add_edges(left: "Any", right: "Any") -> "Any":
    if isinstance(left, tuple) and isinstance(right, tuple):
        return tuple(one + other for one, other in zip(left, right, strict=False))
    return _edge_calls(left) + _edge_calls(right)


def _add_rows(target: "StatsDict", rows: "Iterable[tuple[Label, Row]]") -> None:
    for label, row in rows:
        target[label] = add_func_stats(target.get(label, (0, 0, 0, 0, {})), row)


def _without_directories(item: "tuple[Label, Row]") -> "tuple[Label, Row]":
    label, row = item
    callers: Callers = {}
    for caller, edge in row[4].items():
        short = func_strip_path(caller)
        callers[short] = _add_edges(callers[short], edge) if short in callers else edge
    return func_strip_path(label), (*row[:4], callers)


def _sorted_labels(rows: "StatsDict", order: "Sequence[tuple[int, int]]") -> "list[Label]":
    from operator import itemgetter

    records = [(*row[:4], *label, func_std_string(label), label) for label, row in rows.items()]
    for column, direction in reversed(order):
        records.sort(key=itemgetter(column), reverse=direction < 0)
    return [record[-1] for record in records]


def _widest(labels: "Iterable[Label]") -> int:
    return max(map(len, map(func_std_string, labels)), default=0)


def _counts(calls: int, primitive_calls: int, convert: "Any" = str) -> str:
    shown = [calls] if calls == primitive_calls else [calls, primitive_calls]
    return "/".join(str(convert(count)) for count in shown)


def _function_profile(label: "Label", row: "Row") -> "FunctionProfile":
    from everycall._classic.stats_types import FunctionProfile

    primitive_calls, calls, self_time, cumulative_time, _ = row
    return FunctionProfile(
        ncalls=_counts(calls, primitive_calls),
        tottime=float(f8(self_time)),
        percall_tottime=float(f8(self_time / calls)) if calls else -1,
        cumtime=float(f8(cumulative_time)),
        percall_cumtime=float(f8(cumulative_time / primitive_calls)) if primitive_calls else -1,
        file_name=label[0],
        line_number=label[1],
    )


def _take_from_profiler(profiler: "Any") -> Store:
    trees = profiler._final_trees() if hasattr(type(profiler), "_final_trees") else None
    if trees is not None:
        store = Store.of_recording(warned(trees))
    else:
        profiler.create_stats()
        store = Store.of_dict(profiler.stats)
    profiler.stats = {}
    return store


_METHODS = dict(vars(Stats))
_HELPERS = {
    helper.__name__: helper
    for helper in (f8, func_std_string, func_strip_path, add_func_stats, add_callers)
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from everycall._classic import stats_types as _stats_types

        return getattr(_stats_types, name)


if __name__ == "__main__":
    from everycall._cli.main import main

    sys.exit(main(["browse", *sys.argv[1:]]))
