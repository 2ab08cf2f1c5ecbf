"""What each function did lately: the difference between a process's last two profiles."""

from typing import NamedTuple

from everycall._io.files import profile_from_bytes
from everycall._native import model, reports

# By process: its latest profile as a file, and the seconds that this covers.
Parts = dict[int, tuple[bytes, float]]


class Figures(NamedTuple):
    calls: float = 0
    cpu_time: float = 0
    self_time: float = 0
    cumulative_time: float = 0

    def plus(self, other: "Figures", factor: float = 1) -> "Figures":
        return Figures(*(ours + theirs * factor for ours, theirs in zip(self, other, strict=True)))


class Row(NamedTuple):
    name: str
    per_second: Figures
    total: Figures


_NOTHING = Figures()


class Rates:
    def __init__(self) -> None:
        self._processes: dict[int, tuple[float, dict[str, Row]]] = {}
        self.seconds = 0.0

    def update(self, parts: Parts, ended: set[int]) -> bool:
        """Returns whether anything was new."""
        is_new = False
        for pid, (content, seconds) in parts.items():
            earlier_seconds, earlier = self._processes.get(pid, (0.0, {}))
            if seconds > earlier_seconds:
                rows = {}
                for name, total in _totals(content).items():
                    change = total.plus(earlier[name].total, -1) if name in earlier else total
                    rate = _NOTHING.plus(change, 1 / (seconds - earlier_seconds))
                    rows[name] = Row(name, rate, total)
                self._processes[pid] = seconds, rows
                self.seconds = max(self.seconds, seconds)
                is_new = True
            elif pid in ended:
                rows = {name: row._replace(per_second=_NOTHING) for name, row in earlier.items()}
                self._processes[pid] = earlier_seconds, rows
        return is_new

    def rows(self) -> list[Row]:
        """Summed over the processes."""
        sums: dict[str, Row] = {}
        for _, rows in self._processes.values():
            for name, row in rows.items():
                if other := sums.get(name):
                    row = Row(
                        name, row.per_second.plus(other.per_second), row.total.plus(other.total)
                    )
                sums[name] = row
        return list(sums.values())


def _totals(content: bytes) -> dict[str, Figures]:
    data = model.unified(profile_from_bytes(content, "The live profile"))
    report = reports.analyse(data)["report"]
    names = reports.functions(report)
    totals = {}
    for function, (calls, _, _, own, cumulative, _, blocked, _), _ in reports.rows(report):
        totals[names[function][0]] = Figures(calls, own - (blocked or 0), own, cumulative)
    return totals
