"""The part of `Stats` that loads, adds up and saves profiles.

Tables add up in C, which is what makes reading many files fast. A dict that a user has taken can
hold what a table cannot, such as half a call, so dicts add up through the public helpers.
"""

import os
import time

from everycall._classic.rows import Rows
from everycall._classic.stats_store import Store
from everycall._io.errors import ProfileError
from everycall._io.facts import warned
from everycall._native import classic, model

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import Any, Protocol, Self, TypeAlias

    from everycall._native.classic import Callers, Label, Row

    class _HasStats(Protocol):
        stats: Any

    Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
    Source: TypeAlias = Path | _HasStats | None

_ENTRY_MARK = ("jprofile", 0, "profiler")


class Loading(Rows):
    def init(self, arg: "Source") -> None:
        """Forgets everything, then loads one source."""
        self._store = Store(model.new_profile())
        self.files = []
        self.fcn_list = None
        self.all_callees = None
        self.sort_arg_dict = {}
        self.top_level = set()
        self.total_calls = self.prim_calls = self.max_name_len = 0
        self.total_tt = 0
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
        elif isinstance(arg, Rows):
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
        plain, sampled = self._public.Stats, self._public.SampledStats
        if type(self) in (plain, sampled) and self._store:
            self.__class__ = sampled if self._store.sampled else plain

    def _adds_in_c(self, *helpers: str) -> bool:
        return self._store.rows is None and self._unchanged("func_std_string", *helpers)

    def get_top_level_stats(self) -> None:
        """Adds the rows to the totals."""
        if self._adds_in_c():
            self._add_totals(*classic.totals(self._store.table))
            return
        for label, (primitive_calls, calls, self_time, _, callers) in self.stats.items():
            entries = [label] if _ENTRY_MARK in callers else []
            self._add_totals(calls, primitive_calls, self_time, self._widest([label]), entries)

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
            other = source if isinstance(source, Rows) else self._public.Stats(source)
            store = other._store.copy() if other._store is self._store else other._store
            if store and self._store and store.sampled != self._store.sampled:
                name = other.files[0].partition("    ")[2] if other.files else "a profile"
                raise ProfileError(f"cannot add {name}: samples cannot be added to call counts.")
            if store.rows is not None or not self._adds_in_c("add_func_stats", "add_callers"):
                self._add_rows(store.as_dict().items())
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
        if self._adds_in_c("func_strip_path", "add_func_stats", "add_callers"):
            self._store = Store(classic.flatten(self._store.table, os.sep + (os.altsep or "")))
            self.max_name_len = classic.totals(self._store.table)[3]
        else:
            rows = self.stats
            self._store = Store.of_shared_dict({}, self._store.sampled)
            self._add_rows(map(self._without_directories, rows.items()))
            self.max_name_len = self._widest(self.stats)
        self.top_level = {self._public.func_strip_path(label) for label in self.top_level}
        self.fcn_list = self.all_callees = None
        return self

    def _add_rows(self, rows: "Iterable[tuple[Label, Row]]") -> None:
        target, add = self.stats, self._public.add_func_stats
        for label, row in rows:
            target[label] = add(target.get(label, (0, 0, 0, 0, {})), row)

    def _without_directories(self, item: "tuple[Label, Row]") -> "tuple[Label, Row]":
        label, row = item
        strip = self._public.func_strip_path
        callers: Callers = {}
        for caller, edge in row[4].items():
            short = strip(caller)
            callers[short] = add_edges(callers[short], edge) if short in callers else edge
        return strip(label), (*row[:4], callers)


def edge_calls(edge: "Any") -> int:
    calls: int = edge[0] if isinstance(edge, tuple) else edge
    return calls


def add_edges(left: "Any", right: "Any") -> "Any":
    if isinstance(left, tuple) and isinstance(right, tuple):
        return tuple(one + other for one, other in zip(left, right, strict=False))
    return edge_calls(left) + edge_calls(right)


def _take_from_profiler(profiler: "Any") -> Store:
    trees = profiler._final_trees() if hasattr(type(profiler), "_final_trees") else None
    if trees is not None:
        store = Store.of_recording(warned(trees))
    else:
        profiler.create_stats()
        store = Store.of_dict(profiler.stats)
    profiler.stats = {}
    return store
