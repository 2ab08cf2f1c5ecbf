"""A profile for people: what it covers, what to know about its figures, and a short summary."""

from everycall._facts import warnings_of
from everycall._native import model, reports
from everycall._terminal import Terminal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TextIO

    from everycall._native.model import ProfileData
    from everycall._native.reports import ReportData

_TOP_FUNCTIONS = 10
_LONGEST_PATH = 10
_LEAST_SHARE_ON_PATH = 0.05


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "es" if noun.endswith("s") else "s")


class Presentation:
    """Prints the views of one profile. Unless `keep_waiting`, it changes `data`."""

    def __init__(self, data: "ProfileData", stream: "TextIO", *, keep_waiting: bool) -> None:
        self.terminal = Terminal(stream)
        self._data = data
        self._idle_threads, self._waiting = (0, 0.0) if keep_waiting else reports.drop_waiting(data)
        self.report: ReportData = reports.open_report(data)
        self.totals = reports.totals(self.report)
        self.clocks = {value for key, value in model.facts(data) if key == "clock"}

    def duration(self, seconds: float) -> str:
        return reports.duration(seconds, self.terminal.ascii)

    def print_heading(self, title: str = "") -> None:
        self.terminal.say(f"{title}: {self._extent()}" if title else self._extent())
        for note in self._notes():
            self.terminal.say(note)

    def _extent(self) -> str:
        totals = self.totals
        parts = [self.duration(totals["total_time"]) + (" of CPU time" * (self.clocks == {"cpu"}))]
        if totals["calls"] is not None:
            parts.append(counted(totals["calls"], "sample" if totals["sampled"] else "call"))
        if totals["resumes"]:
            parts.append(counted(totals["resumes"], "resume"))
        parts.append(counted(totals["functions"], "function"))
        tracks = model.tracks(self._data)
        processes = {(track["process"], track["process_id"]) for track in tracks}
        if len(tracks) > 1:
            where = f" in {len(processes)} processes" if len(processes) > 1 else ""
            parts.append(f"summed over {len(tracks):,} threads{where}")
        return ", ".join(parts)

    def _notes(self) -> list[str]:
        notes = []
        if removed := self.totals["removed_time"]:
            notes.append(f"Removed: {self.duration(removed)} of the profiler's own cost.")
        if self._idle_threads:
            threads = counted(self._idle_threads, "idle thread")
            notes.append(
                f"Left out: {self.duration(self._waiting)} of waiting in {threads} "
                "(`report --keep-waiting` shows it)."
            )
        if self.totals["stacks_cut"]:
            notes.append("Some stacks were cut at the node budget. The table is still exact.")
        return notes + [f"Warning: {warning}" for warning in warnings_of(self._data)]

    def print_view(self, view: str, sort: str, **request: "Any") -> int:
        """Returns how many lines were left out."""
        terminal = self.terminal
        request |= {"width": terminal.width, "colour": terminal.colour, "ascii": terminal.ascii}
        text, left_out = reports.render(self.report, view, sort, **request)
        if text:
            terminal.write("\n" + text)
        return left_out

    def print_list(self, view: str, sort: str, **request: "Any") -> None:
        """Also says how to see the lines that were left out."""
        if left_out := self.print_view(view, sort, **request):
            self.terminal.say(f"... and {counted(left_out, 'more line')}; -n 0 shows all.")


def print_summary(data: "ProfileData", stream: "TextIO") -> None:
    """The top functions and the hottest call path."""
    shown = Presentation(model.copy(data), stream, keep_waiting=False)
    shown.print_heading()
    shown.print_view("functions", "self_time", limit=_TOP_FUNCTIONS)
    shown.print_view(
        "hottest_path",
        "cumulative_time",
        limit=_LONGEST_PATH,
        least_share=_LEAST_SHARE_ON_PATH,
        fold=True,
    )
