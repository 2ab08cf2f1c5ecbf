"""The part of `Stats` that prints the classic reports, or returns them as data."""

import sys

from everycall._classic.ordering import Ordering
from everycall._io.terminal import without_controls
from everycall._native import classic

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import Literal, Self

    from everycall._classic.ordering import Restriction
    from everycall._classic.stats_types import FunctionProfile, StatsProfile
    from everycall._native.classic import Callers, Figures, Label

_NO_TIME = " " * 8


class Printing(Ordering):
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
        width = self._widest(labels) if len(labels) < len(self._store) else self.max_name_len
        return width + 2, labels

    def get_stats_profile(self) -> "StatsProfile":
        """Returns the report as data, with times rounded as they are printed.

        Of functions that share a name, the last has that name and the others their standard names.
        """
        from everycall._classic.stats_types import StatsProfile

        labels = self._listed()
        figures = dict(zip(labels, self._store.figures(labels), strict=True))
        last = {label[2]: label for label in labels}
        profiles = {
            name: self._function_profile(label, figures[label]) for name, label in last.items()
        }
        for label in labels:
            if last[label[2]] != label:
                profiles.setdefault(
                    self._public.func_std_string(label),
                    self._function_profile(label, figures[label]),
                )
        return StatsProfile(float(self._public.f8(self.total_tt)) if labels else 0, profiles)

    def _function_profile(self, label: "Label", figures: "Figures") -> "FunctionProfile":
        from everycall._classic.stats_types import FunctionProfile

        f8 = self._public.f8
        primitive_calls, calls, self_time, cumulative_time = figures
        return FunctionProfile(
            ncalls=_counts(calls, primitive_calls),
            tottime=float(f8(self_time)),
            percall_tottime=float(f8(self_time / calls)) if calls else -1,
            cumtime=float(f8(cumulative_time)),
            percall_cumtime=float(f8(cumulative_time / primitive_calls)) if primitive_calls else -1,
            file_name=label[0],
            line_number=label[1],
        )

    def _write(self, text: str) -> None:
        stream = self.stream if self.stream is not None else sys.stdout
        if getattr(stream, "isatty", bool)():
            text = without_controls(text)
        try:
            print(text, end="", file=stream)
        except UnicodeEncodeError:
            encoding = getattr(stream, "encoding", None) or "ascii"
            stream.write(text.encode(encoding, "backslashreplace").decode(encoding))

    def print_stats(self, *amount: "Restriction") -> "Self":
        """Prints the table, cut down by each count, fraction and regular expression in turn."""
        lines = [*self.files, ""] if self.files else []
        lines += [f"{'':9}{self._public.func_get_function_name(label)}" for label in self.top_level]
        calls = f"{'':9}{self.total_calls} function calls"
        if self.prim_calls != self.total_calls:
            calls += f" ({int(self.prim_calls)} primitive calls)"
        lines += [f"{calls} in {self.total_tt:.3f} seconds", ""]
        self._write("".join(f"{line}\n" for line in lines))
        _, labels = self.get_print_list(amount)
        if labels:
            self.print_title()
            if self._unchanged("print_line"):
                self._write(self._row_lines(labels))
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
        self._write(self._row_lines([func]))

    def _row_lines(self, labels: "list[Label]") -> str:
        f8, name = self._public.f8, self._public.func_std_string
        rows = zip(labels, self._store.figures(labels), strict=True)
        return "".join(
            f"{_counts(calls, primitive_calls):>9}"
            f" {f8(self_time)} {f8(self_time / calls) if calls else _NO_TIME}"
            f" {f8(cumulative)} {f8(cumulative / primitive_calls) if primitive_calls else _NO_TIME}"
            f" {name(label)}\n"
            for label, (primitive_calls, calls, self_time, cumulative) in rows
        )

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
        unchanged = self._unchanged("print_call_line", "calc_callees") and not self._callees
        if unchanged and self._store.rows is None:  # spares making a dict of every edge
            edges = classic.edges(self._store.table, tuple(labels), arrow == "->")
            pairs = zip(labels, edges, strict=True)
            self._write("".join(self._edge_lines(width, *pair, arrow) for pair in pairs))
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
        if self._store.callers_are_timed():
            self.print_call_subheading(name_size)

    def print_call_subheading(self, name_size: int) -> None:
        """Prints the names of the columns of callers or callees."""
        count = "nsamples" if self._counts_samples() else "ncalls"
        self._write(f"{' ' * name_size}    {count}  tottime  cumtime\n")

    def print_call_line(
        self, name_size: int, source: "Label", call_dict: "Callers", arrow: str = "->"
    ) -> None:
        """Prints one function with its callers or callees."""
        self._write(self._edge_lines(name_size, source, call_dict, arrow))

    def _edge_lines(self, width: int, source: "Label", edges: "Callers", arrow: str) -> str:
        f8, name = self._public.f8, self._public.func_std_string
        lines: list[str] = []
        for label in sorted(edges):
            edge = edges[label]
            if isinstance(edge, tuple):
                # After the line of the arrow, a long count may reach under it.
                counts = _counts(edge[0], edge[1], int).rjust(9 if lines else 7)
                indent, text = 1, f"{counts} {f8(edge[2])} {f8(edge[3])}  {name(label)}"
            else:
                indent, text = 3, f"{name(label)}({edge!r}) {self._cumulative_time(label)}"
            lines.append(" " * (width + indent if lines else 0) + text)
        return f"{name(source).ljust(width)}{arrow} " + "\n".join(lines) + "\n"

    def _cumulative_time(self, label: "Label") -> str:
        try:
            (figures,) = self._store.figures([label])
        except KeyError:
            return _NO_TIME
        return self._public.f8(figures[3])


def _counts(calls: int, primitive_calls: int, shown: "Callable[[int], object]" = str) -> str:
    if calls == primitive_calls:
        return f"{shown(calls)}"
    return f"{shown(calls)}/{shown(primitive_calls)}"
