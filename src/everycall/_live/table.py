"""The live table: its lines, and what each key does to it."""

from collections.abc import Callable

from everycall._io.terminal import printable
from everycall._live.rates import Row
from everycall._native import reports

_KEYS = "s sort   / filter   p pause   w save   q quit"
_ESCAPE, _ENTER, _ERASE = "\x1b", "\r\n", "\x7f\b"
_COLUMN_WIDTH = 10
_ROOM_FOR_NAMES = 30


def _share(seconds_per_second: float) -> str:
    return f"{max(seconds_per_second, 0):.1%}"


def _count(number: float) -> str:
    if number >= 1e7:
        return f"{number / 1e6:,.0f} M"
    return f"{number:.1f}" if 0 < number < 10 and number % 1 else f"{max(number, 0):,.0f}"


def _duration(seconds: float) -> str:
    return reports.duration(seconds, True)


# A narrow screen leaves out the last ones.
_COLUMNS: list[tuple[str, Callable[[Row], float], Callable[[float], str]]] = [
    ("calls/s", lambda row: row.per_second.calls, _count),
    ("cpu", lambda row: row.per_second.cpu_time, _share),
    ("self", lambda row: row.per_second.self_time, _share),
    ("cumul.", lambda row: row.per_second.cumulative_time, _share),
    ("all calls", lambda row: row.total.calls, _count),
    ("all self", lambda row: row.total.self_time, _duration),
]


class Table:
    """`save` saves the profile, and returns a line that says so."""

    def __init__(self, title: str, save: Callable[[], str]) -> None:
        self.wants_to_quit = False
        self._title = title
        self._save = save
        self._latest: tuple[list[Row], float] = ([], 0.0)
        self._frozen: tuple[list[Row], float] | None = None
        self._sort = 1
        self._filter = ""
        self._is_typing = False
        self._message = ""

    def show(self, rows: list[Row], seconds: float) -> None:
        self._latest = rows, seconds

    def press(self, key: str) -> None:
        self._message = ""
        if key == _ESCAPE:
            self._filter, self._is_typing = "", False
        elif self._is_typing:
            self._type(key)
        elif key == "s":
            self._sort = (self._sort + 1) % len(_COLUMNS)
        elif key == "/":
            self._filter, self._is_typing = "", True
        elif key in "p ":
            self._frozen = None if self._frozen else self._latest
        elif key == "w":
            self._message = self._save()
        elif key == "q":
            self.wants_to_quit = True

    def _type(self, key: str) -> None:
        if key in _ENTER:
            self._is_typing = False
        elif key in _ERASE:
            self._filter = self._filter[:-1]
        elif key.isprintable():
            self._filter += key

    def lines(self, most_rows: int, width: int) -> list[str]:
        """A line about the process, the headings, and the rows. A width of 0 is no limit."""
        rows, seconds = self._frozen or self._latest
        heading, key, _ = _COLUMNS[self._sort]
        rate = _count(sum(row.per_second.calls for row in rows))
        facts = [f"{seconds:.0f} s", f"{rate} calls/s", f"by {heading}"]
        facts += ["PAUSED"] * bool(self._frozen) + [f"only '{self._filter}'"] * bool(self._filter)
        rows = [row for row in rows if self._filter.casefold() in row.name.casefold()]
        rows.sort(key=lambda row: (-key(row), -row.total.self_time, row.name))
        columns = _COLUMNS[: max((width - _ROOM_FOR_NAMES) // _COLUMN_WIDTH, 2) if width else None]
        if _COLUMNS[self._sort] not in columns:
            columns[-1] = _COLUMNS[self._sort]
        room = width and max(width - len(columns) * _COLUMN_WIDTH - 2, 4)
        lines = [printable(f"{', '.join(facts)} | {self._title}")]
        lines.append(_line([column[0] for column in columns], "function", room))
        for row in rows[:most_rows]:
            lines.append(_line([text(value(row)) for _, value, text in columns], row.name, room))
        return lines

    def footer(self) -> str:
        if self._is_typing:
            return f"filter: {self._filter}_   (Enter keeps it, Esc clears it)"
        return printable(self._message) or _KEYS


def _line(cells: list[str], name: str, room: int) -> str:
    """The end of a name says most."""
    name = printable(name)
    if room and len(name) > room:
        name = "..." + name[3 - room :]
    return "".join(f" {cell:>{_COLUMN_WIDTH - 1}}" for cell in cells) + "  " + name
