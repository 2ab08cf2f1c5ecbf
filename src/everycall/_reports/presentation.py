"""A profile for people: what it covers, what to know about its figures, and its views."""

from everycall._io.terminal import Terminal
from everycall._native import reports
from everycall._reports.analysis import Analysis

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TextIO


_NOTABLE_IDLE_SHARE = 0.02


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "es" if noun.endswith("s") else "s")


class Presentation:
    """Prints the views of one profile."""

    def __init__(self, analysis: Analysis, stream: "TextIO", *, skip_idle: bool = False) -> None:
        self.terminal = Terminal(stream)
        self._analysis = analysis
        notable = analysis.idle_time > _NOTABLE_IDLE_SHARE * analysis.totals["total_time"]
        self._skip_idle = skip_idle and notable and analysis.idle_threads > 0

    def duration(self, seconds: float) -> str:
        return reports.duration(seconds, self.terminal.ascii)

    def print_heading(self, title: str = "") -> None:
        self.terminal.say(f"{title}: {self._extent()}" if title else self._extent())
        for note in self._notes():
            self.terminal.say(note)

    def _extent(self) -> str:
        analysis, totals = self._analysis, self._analysis.totals
        parts = [
            self.duration(totals["total_time"]) + (" of CPU time" * (analysis.clocks == {"cpu"}))
        ]
        if totals["calls"] is not None:
            parts.append(counted(totals["calls"], "sample" if totals["sampled"] else "call"))
        if totals["resumes"]:
            parts.append(counted(totals["resumes"], "resume"))
        parts.append(counted(totals["functions"], "function"))
        if analysis.threads > 1:
            where = f" in {analysis.processes} processes" if analysis.processes > 1 else ""
            parts.append(f"summed over {analysis.threads:,} threads{where}")
            if totals["has_stacks"]:
                parts.append(f"the longest {self.duration(totals['run_time'])}")
        return ", ".join(parts)

    def _notes(self) -> list[str]:
        notes = []
        if removed := self._analysis.totals["removed_time"]:
            notes.append(f"Removed: {self.duration(removed)} of the profiler's own cost.")
        if self._skip_idle:
            threads = counted(self._analysis.idle_threads, "idle thread")
            notes.append(
                f"Counted, but not ranked: {self.duration(self._analysis.idle_time)} of waiting in "
                f"{threads} (`report --keep-waiting` ranks it)."
            )
        if self._analysis.totals["stacks_cut"]:
            notes.append("Some stacks were cut at the node budget. The table is still exact.")
        return notes + [f"Warning: {warning}" for warning in self._analysis.warnings]

    def print_view(self, view: str, sort: str, **request: "Any") -> int:
        """Returns how many lines were left out."""
        terminal = self.terminal
        request |= {"width": terminal.width, "colour": terminal.colour, "ascii": terminal.ascii}
        text, left_out = reports.render(
            self._analysis.report, view, sort, skip_idle=self._skip_idle, **request
        )
        if text:
            terminal.write("\n" + text)
        return left_out

    def print_list(self, view: str, sort: str, **request: "Any") -> None:
        """Also says how to see the lines that were left out."""
        if left_out := self.print_view(view, sort, **request):
            self.terminal.say(f"... and {counted(left_out, 'more line')}; -n 0 shows all.")
