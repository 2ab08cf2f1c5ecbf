"""The base of `Stats`: its rows, and the way to whatever a user may replace."""

from everycall._classic.stats_store import Store, copy_dict

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable
    from typing import IO, Any, ClassVar, Literal, Protocol

    from everycall._classic.sort_keys import SortOrder
    from everycall._native.classic import Callers, Label, Row, StatsDict

    class PublicModule(Protocol):
        Stats: Any
        SampledStats: Any

        def f8(self, x: float) -> str: ...
        def func_std_string(self, func_name: Label) -> str: ...
        def func_get_function_name(self, func: Label) -> str: ...
        def func_strip_path(self, func_name: Label) -> Label: ...
        def add_func_stats(self, target: Row, source: Row) -> Row: ...


class Rows:
    # Helpers are looked up in everycall.pstats at each use, since users replace them there.
    _public: "ClassVar[PublicModule]"
    _originals: "ClassVar[dict[str, object]]"

    stream: "IO[str]"
    files: list[str]
    fcn_list: "list[Label] | Literal[0] | None"
    sort_type: str
    sort_arg_dict: "dict[str, SortOrder]"
    top_level: "set[Label]"
    total_calls: int
    prim_calls: int
    total_tt: float
    max_name_len: int

    # Pickles hold these names.
    _store: Store
    _about_to_be_taken = False
    _callees: "dict[Label, Callers] | None" = None
    _callees_were_printed = False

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

    def _unchanged(self, *names: str) -> bool:
        """Whether nobody has overridden these methods or replaced these helpers."""
        return all(
            self._originals[name]
            is (getattr(self._public, name, None) or getattr(getattr(self, name), "__func__", None))
            for name in names
        )

    def _counts_samples(self) -> bool:
        return self._store.sampled or isinstance(self, self._public.SampledStats)

    def _widest(self, labels: "Iterable[Label]") -> int:
        return max(map(len, map(self._public.func_std_string, labels)), default=0)
