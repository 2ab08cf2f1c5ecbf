"""The options of `everycall run` and of the classic command line: one table, a parser and help.

They are parsed here because argparse would import `re` and a dozen more before the program does.
"""

import sys

from everycall._classic.sort_keys import SORT_KEYS, is_sort_key
from everycall._io.errors import ProfileError
from everycall._runner.settings import Settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import TypeAlias

    Reader: TypeAlias = Callable[[str, str], object]

# Each command line has the options of those before it.
PROFILE_MODULE, CLASSIC, RUN = range(3)

_HELP_COLUMN = 27
_RESERVED_SIGNALS = ("KILL", "STOP", "TERM", "SEGV", "BUS", "FPE", "ILL", "ABRT")


def _text(name: str, value: str) -> str:
    return value


def _sort_key(name: str, value: str) -> str:
    if not is_sort_key(value):
        keys = ", ".join(sorted(SORT_KEYS))
        raise ProfileError(f"option -s: invalid choice: {value!r}. Sort by {keys}.")
    return value


def _clock(name: str, value: str) -> str:
    if value not in ("wall", "cpu"):
        raise ProfileError(f"{name} takes wall or cpu, not {value!r}.")
    return value


def _count(least: int) -> "Reader":
    def read(name: str, value: str) -> int:
        try:
            if least <= int(value) <= sys.maxsize:
                return int(value)
        except ValueError:
            pass
        raise ProfileError(f"{name} takes a whole number, {least} or more, not {value!r}.")

    return read


def _seconds(least: float) -> "Reader":
    def read(name: str, value: str) -> float:
        try:
            if least <= float(value) < float("inf"):
                return float(value)
        except ValueError:
            pass
        raise ProfileError(f"{name} takes a number of seconds, {least} or more, not {value!r}.")

    return read


def _signal_number(option: str, value: str) -> int:
    signals = __import__("_signal")
    name = value.upper().removeprefix("SIG")
    if sys.platform == "win32" and name != "BREAK":
        raise ProfileError(f"on Windows, {option} takes only BREAK, which is Ctrl-Break.")
    if not name.isalnum() or not hasattr(signals, "SIG" + name):
        raise ProfileError(f"{option} takes a name such as USR1, not {value!r}.")
    if name in _RESERVED_SIGNALS:
        raise ProfileError(f"SIG{name} cannot be the snapshot signal. Take another, such as USR1.")
    return int(getattr(signals, "SIG" + name))


class _Option:
    """`usage` has the option's names and, if it takes a value, a word for that.

    `sets` maps places to values. A reader in place of a value makes it from the user's word.
    A place is an attribute of Options, or "settings.ATTRIBUTE", or "profile.KEYWORD".
    """

    def __init__(
        self,
        usage: str,
        text: str,
        sets: "dict[str, object]",
        *,
        since: int = CLASSIC,
        needs_posix: bool = False,
    ) -> None:
        self.usage = usage
        self.names = [word.rstrip(",") for word in usage.split() if word.startswith("-")]
        self.text = text
        self.sets = sets
        self.since = since
        self.needs_posix = needs_posix
        self.takes_value = any(map(callable, sets.values()))


# fmt: off
_SECTIONS = {
    "options": (
        _Option("-o, --outfile FILE", "save the profile in FILE; also --output",
                {"outfile": _text}, since=PROFILE_MODULE),
        _Option("-s, --sort KEY", "sort the classic report: cumulative, time, calls, ...",
                {"sort": _sort_key}, since=PROFILE_MODULE),
        _Option("-m", "the program is a module, as for `python -m`",
                {"kind": "-m"}, since=PROFILE_MODULE),
        _Option("-c", "the program is a string of code, as for `python -c`",
                {"kind": "-c"}, since=RUN),
        _Option("--live", "show a live table of functions while the program runs",
                {"live": True}, since=RUN, needs_posix=True),
        _Option("-h, --help", "show this help", {"help": True}, since=PROFILE_MODULE),
    ),
    "recording": (
        _Option("--no-builtins", "leave out functions written in C, for less overhead",
                {"profile.builtins": False}),
        _Option("--no-lines", "do not sample lines, as `run` does by default",
                {"profile.lines": False}),
        _Option("--raw", "keep the profiler's own cost in the times", {"profile.bias": 0}),
        _Option("--clock wall|cpu", "measure elapsed time (default) or each thread's CPU time",
                {"profile.clock": _clock}),
        _Option("--max-nodes N", "keep at most N call paths (default 400000)",
                {"profile.max_nodes": _count(1)}),
        _Option("--timeline", "also log each call, for `export --format chrome`",
                {"profile.timeline": True}),
        _Option("--timeline-min-duration SECONDS", "log only calls that last this long",
                {"profile.timeline": True, "profile.timeline_min_duration": _seconds(0)}),
        _Option("--timeline-max-events N", "log at most N events (default 4000000)",
                {"profile.timeline": True, "profile.timeline_max_events": _count(2)}),
    ),
    "processes": (
        _Option("--no-children", "do not follow child processes", {"settings.children": False}),
        _Option("--subprocesses", "follow every Python child, through os.environ",
                {"settings.subprocesses": True, "settings.shows_variables": True}),
        _Option("--snapshot-every SECONDS", "save the profile this often while the program runs",
                {"settings.snapshot_every": _seconds(0.01)}),
        _Option("--snapshot-signal NAME", "save it on this signal, such as USR1",
                {"settings.snapshot_signal": _signal_number}),
    ),
}
# fmt: on


def options_help(command_line: int) -> str:
    text = ""
    for title, options in _SECTIONS.items():
        lines = ""
        for option in options:
            if option.since <= command_line:
                usage = f"  {option.usage}  "
                if len(usage) > _HELP_COLUMN:
                    lines, usage = lines + usage.rstrip() + "\n", ""
                lines += f"{usage:{_HELP_COLUMN}}{option.text}\n"
        text += lines and f"\n{title}:\n{lines}"
    return text


class Options:
    """Everything from the first word that is no option belongs to the program."""

    def __init__(self, arguments: list[str], command: str, command_line: int) -> None:
        self.help = False
        self.live = False
        self.kind = ""  # of the program: "-m", "-c", or empty for a script or a command
        self.outfile: str | None = None
        self.sort: str | None = None
        self.settings = Settings()
        self.words = list(arguments)
        self._hint = f"See `{command} --help`."
        self._known = {
            name: option
            for options in _SECTIONS.values()
            for option in options
            if option.since <= command_line
            for name in option.names
        }
        while self.words and self.words[0].startswith("-") and not self.help and self.kind != "-c":
            word = self.words.pop(0)
            if word == "--":
                break
            self._take(word)
        if not self.words and not self.help:
            if self.kind == "-c":
                raise ProfileError(f"-c needs the code to profile. {self._hint}")
            raise ProfileError(f"name a script to profile, or a module after -m. {self._hint}")
        if self.settings.subprocesses and not self.settings.children:
            raise ProfileError("--subprocesses cannot be used with --no-children.")

    def _take(self, word: str) -> None:
        if word.startswith("--"):
            name, equals, attached = word.partition("=")
        else:
            name, equals, attached = word[:2], "", word[2:]
        option = self._find(name)
        if option is None:
            raise ProfileError(f"there is no option {name if equals else word}. {self._hint}")
        name = option.names[-1]
        if option.needs_posix and sys.platform == "win32":
            raise ProfileError(f"{name} is not available on Windows.")
        if option.takes_value:
            value = attached if attached or equals or not self.words else self.words.pop(0)
            if not value:
                raise ProfileError(f"{name} needs a value. {self._hint}")
            self._apply(option, value)
        elif equals:
            raise ProfileError(f"{name} takes no value. {self._hint}")
        else:
            self._apply(option, "")
            if attached and name == "-c":
                self.words.insert(0, attached)
            elif attached[:1] != "c" and "-" + attached[:1] in self._known:
                self._take("-" + attached)
            elif attached:
                raise ProfileError(f"there is no option {word}. {self._hint}")

    def _find(self, name: str) -> _Option | None:
        name = "--outfile" if name == "--output" else name  # as the other verbs call it
        # cProfile takes any beginning of its own long options.
        for full_name, option in self._known.items():
            if option.since == PROFILE_MODULE and len(name) > 2 and full_name.startswith(name):
                return option
        return self._known.get(name)

    def _apply(self, option: _Option, word: str) -> None:
        homes = {"": vars(self), "settings": vars(self.settings), "profile": self.settings.profile}
        for place, value in option.sets.items():
            home, _, key = place.rpartition(".")
            homes[home][key] = value(option.names[-1], word) if callable(value) else value
