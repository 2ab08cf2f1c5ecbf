"""The call graph: a typed, read-only view of a profile. Times are in seconds."""

import os
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from everycall._io.facts import warnings_of
from everycall._io.files import read_profile
from everycall._io.inputs import add_up, find_files
from everycall._native import model, reports

if TYPE_CHECKING:
    from functools import cached_property

    from everycall._native.model import ProfileData
    from everycall._native.reports import Node, Origin
else:

    class cached_property:
        """That of functools has one lock for all instances on 3.11, which a fork can inherit."""

        def __init__(self, compute: Any) -> None:
            self._compute = compute
            self.__doc__ = compute.__doc__

        def __get__(self, graph: object, owner: type | None = None) -> Any:
            if graph is None:
                return self
            return vars(graph).setdefault(self._compute.__name__, self._compute(graph))


_CUT = -2


@dataclass(frozen=True, eq=False, slots=True)
class Function:
    """One function. No other in its graph has the same `name`.

    A generator or coroutine is one call and many `resumes`, unless the file has no stacks.
    `primitive_calls` leaves out recursion. A count is -1 if the profiler did not count.
    `wait_time` is for how long some call was at an await, and is no part of the other times.
    `blocked_time` is the part of `self_time` that was spent off the CPU, and
    `cumulative_blocked_time` that of `cumulative_time`. They are None unless it was measured.
    """

    name: str
    module: str = field(repr=False)
    package: str = field(repr=False)
    origin: "Origin" = field(repr=False)
    file: str = field(repr=False)
    line: int = field(repr=False)
    calls: int
    primitive_calls: int = field(repr=False)
    resumes: int = field(repr=False)
    self_time: float
    cumulative_time: float
    wait_time: float = field(repr=False)
    blocked_time: float | None = field(repr=False)
    cumulative_blocked_time: float | None = field(repr=False)
    _graph: "CallGraph" = field(repr=False)

    @property
    def callers(self) -> "tuple[Edge, ...]":
        """The edges into this function, the heaviest first."""
        return tuple(self._graph._edges_by_end["callee", self])

    @property
    def callees(self) -> "tuple[Edge, ...]":
        """The edges out of this function, the heaviest first."""
        return tuple(self._graph._edges_by_end["caller", self])

    @property
    def lines(self) -> "tuple[Line, ...]":
        """The lines that samples met, in order. There are none unless lines were sampled."""
        return tuple(self._graph._lines.get(self, ()))


@dataclass(frozen=True, eq=False, slots=True)
class Line:
    """One line of a function. Its times are the function's, divided as the samples were.

    `samples` counts those that had the line on the stack, and so tells how sure the times are.
    """

    function: Function = field(repr=False)
    line: int
    self_time: float
    cumulative_time: float
    samples: int

    @property
    def file(self) -> str:
        return self.function.file


@dataclass(frozen=True, eq=False, slots=True)
class Edge:
    """The part of the callee's figures that is due to one caller.

    Files of the `profile` module and of samplers give only `calls`; the rest is then None.
    """

    caller: Function
    callee: Function
    calls: int
    primitive_calls: int | None = None
    resumes: int | None = None
    self_time: float | None = None
    cumulative_time: float | None = None
    wait_time: float | None = None
    blocked_time: float | None = None
    cumulative_blocked_time: float | None = None


@dataclass(frozen=True, slots=True)
class CallNode:
    """One call path that really ran.

    `function` is None for the root, and for a leaf that `is_cut`: that one stands for the calls
    which the node budget had no room for.
    """

    function: Function | None
    is_cut: bool = field(repr=False)
    calls: int
    resumes: int = field(repr=False)
    self_time: float
    cumulative_time: float
    wait_time: float = field(repr=False)
    blocked_time: float | None = field(repr=False)
    cumulative_blocked_time: float | None = field(repr=False)
    _graph: "CallGraph" = field(repr=False)
    _index: int = field(repr=False)

    @property
    def parent(self) -> "CallNode | None":
        return self._graph._node(self._graph._nodes[self._index][1]) if self._index else None

    @property
    def children(self) -> "tuple[CallNode, ...]":
        """The heaviest first."""
        nodes, found = self._graph._nodes, []
        at = self._index + 1
        while at < self._index + nodes[self._index][2]:
            found.append(self._graph._node(at))
            at += nodes[at][2]
        return tuple(found)

    def walk(self) -> "Iterator[CallNode]":
        """Yields this node and all below it, parents first, at any depth."""
        size = self._graph._nodes[self._index][2]
        return map(self._graph._node, range(self._index, self._index + size))


class CallGraph:
    """What `load` returns. `graph["parse"]` finds a function by its name, or by the end of it."""

    def __init__(self, data: "ProfileData", track: int = -1) -> None:
        self._data = data
        self._track = track

    @cached_property
    def _analysed(self) -> "reports.Analysed":
        if self._track < 0:
            return reports.analyse(self._data)
        return reports.analyse_track(self._data, self._track)

    @property
    def _report(self) -> "reports.ReportData":
        return self._analysed["report"]

    @property
    def _totals(self) -> "reports.Totals":
        return self._analysed["totals"]

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            raise AttributeError(f"a call graph is read-only, so {name!r} cannot be set")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        return f"<CallGraph of {self._totals['functions']} functions in {self.total_time:.3g} s>"

    @property
    def total_time(self) -> float:
        """The sum of all self times."""
        return self._totals["total_time"]

    @property
    def removed_time(self) -> float:
        """The profiler's own cost, which is no part of any other time."""
        return self._totals["removed_time"]

    @property
    def sampled(self) -> bool:
        """Whether the counts are a sampling profiler's samples."""
        return self._totals["sampled"]

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on what is missing or doubtful in the profile."""
        return tuple(warnings_of(self._data))

    @cached_property
    def functions(self) -> tuple[Function, ...]:
        """By falling cumulative time."""
        return _heaviest_first([self._by_id[number] for number, _, _ in self._rows])

    @cached_property
    def roots(self) -> tuple[Function, ...]:
        """The functions with calls that no edge explains. All others can be reached from them."""
        return _heaviest_first([self._by_id[number] for number, _, root in self._rows if root])

    @cached_property
    def edges(self) -> tuple[Edge, ...]:
        """By falling cumulative time."""
        edges = []
        for caller, callee, figures, count_only in reports.edges(self._report):
            known: Any = figures[:1] if count_only else figures
            edges.append(Edge(self._by_id[caller], self._by_id[callee], *known))
        edges.sort(key=lambda edge: (edge.cumulative_time or 0, edge.calls), reverse=True)
        return tuple(edges)

    @property
    def tree(self) -> CallNode | None:
        """The root of the real call tree; None if some of the input has no stacks."""
        return self._node(0) if self._totals["has_stacks"] else None

    @cached_property
    def threads(self) -> "tuple[CallGraph, ...]":
        """A graph for each thread of each process."""
        if self._track >= 0:
            return (self,)
        return tuple(CallGraph(self._data, at) for at in range(len(model.tracks(self._data))))

    @property
    def thread_name(self) -> str | None:
        """None, unless this is one of `threads`."""
        return None if self._track < 0 else model.track(self._data, self._track)["thread"]

    @property
    def process_name(self) -> str | None:
        """None, unless this is one of `threads`."""
        return None if self._track < 0 else model.track(self._data, self._track)["process"]

    def __iter__(self) -> Iterator[Function]:
        return iter(self.functions)

    def __len__(self) -> int:
        return self._totals["functions"]

    def __contains__(self, name: object) -> bool:
        return bool(self._named(name)) if isinstance(name, str) else name in self.functions

    def __getitem__(self, name: str) -> Function:
        found = self._named(name)
        if len(found) > 1:
            raise KeyError(f"{name} could be {' or '.join(each.name for each in found[:5])}")
        if not found:
            raise KeyError(f"no function is named {name}")
        return found[0]

    def _named(self, name: str) -> list[Function]:
        if name in self._by_name:
            return [self._by_name[name]]
        found = [each for each in self.functions if each.name.endswith(f".{name}")]
        public = name if found else reports.public_name(name)
        return found if public == name else self._named(public)

    @cached_property
    def _by_name(self) -> dict[str, Function]:
        return {function.name: function for function in self.functions}

    @cached_property
    def _rows(self) -> "list[tuple[int, reports.Figures, bool]]":
        return reports.rows(self._report)

    @cached_property
    def _by_id(self) -> list[Function]:
        figures = {number: row for number, row, _ in self._rows}
        blocked = None if self._totals["blocked_time"] is None else 0.0
        nothing = (0, 0, 0, 0.0, 0.0, 0.0, blocked, blocked)
        return [
            Function(*(names + figures.get(number, nothing)), self)
            for number, names in enumerate(reports.functions(self._report))
        ]

    @cached_property
    def _edges_by_end(self) -> dict[tuple[str, Function], list[Edge]]:
        grouped = defaultdict(list)
        for edge in self.edges:
            grouped["caller", edge.caller].append(edge)
            grouped["callee", edge.callee].append(edge)
        return grouped

    @cached_property
    def _lines(self) -> dict[Function, list[Line]]:
        grouped = defaultdict(list)
        for number, line, self_time, cumulative_time, samples in reports.lines(self._report):
            function = self._by_id[number]
            grouped[function].append(Line(function, line, self_time, cumulative_time, samples))
        return grouped

    @cached_property
    def _nodes(self) -> "list[Node]":
        return reports.nodes(self._report)

    def _node(self, index: int) -> CallNode:
        node = self._nodes[index]
        function = self._by_id[node[0]] if node[0] >= 0 else None
        return CallNode(function, node[0] == _CUT, *node[3:], self, index)


def _heaviest_first(functions: list[Function]) -> tuple[Function, ...]:
    return tuple(sorted(functions, key=lambda function: -function.cumulative_time))


def load(*sources: object, raw: bool = False) -> CallGraph:
    """Adds up files, folders, profilers and `Stats` into one graph. Our own profilers keep running.

    With `raw`, the profiler's own cost stays in the times.
    """
    if not sources:
        raise TypeError("load() needs a path, a profiler or a Stats")
    data = add_up(pair for source in sources for pair in _read(source))
    if raw:
        model.drop_correction(data)
    return CallGraph(data)


def _read(source: Any) -> "Iterator[tuple[str, ProfileData]]":
    if isinstance(source, (str, bytes, os.PathLike)):
        for file in find_files([os.fsdecode(source)]):
            yield file, read_profile(file)
        return
    if not hasattr(source, "_capture"):
        from everycall.pstats import Stats

        source = Stats(source)
    yield f"the {type(source).__name__}", source._capture()


for _public in (CallGraph, CallNode, Edge, Function):
    _public.__module__ = "everycall"
