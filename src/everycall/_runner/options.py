"""The options of `everycall run` and of the classic command line.

They are parsed here because argparse would import `re` and a dozen more before the program does.
"""

import sys

from everycall._classic.sort_keys import SORT_KEYS, is_sort_key
from everycall._io.errors import ProfileError
from everycall._runner.settings import Settings

CLASSIC_HELP = """\
  -o, --outfile FILE       save the profile in FILE; also --output
  -s, --sort KEY           sort the classic report: cumulative, time, calls, ...
  -m                       the program is a module, as for `python -m`
  -h, --help               show this help
"""

RECORDING_HELP = """
recording:
  --no-builtins            leave out functions written in C, for less overhead
  --raw                    keep the profiler's own cost in the times
  --clock wall|cpu         measure elapsed time (default) or each thread's CPU time
  --max-nodes N            keep at most N call paths (default 400000)
  --timeline               also log each call, for `export --format chrome`
  --timeline-min-duration SECONDS
                           log only calls that last this long
  --timeline-max-events N  log at most N events (default 4000000)

processes:
  --no-children            do not follow fork and multiprocessing
  --subprocesses           also follow Python programs started by subprocess
  --snapshot-every SECONDS
                           save the profile this often while the program runs
  --snapshot-signal NAME   save it on this signal, such as USR1
"""

_SHORT = {"o": "--outfile", "s": "--sort", "m": "-m", "h": "--help"}
_CLASSIC = ("--outfile", "--sort", "--help")
_SWITCHES = ("-m", "--help", "--no-builtins", "--raw", "--timeline", "--no-children",
             "--subprocesses")  # fmt: skip
_WITH_VALUE = ("--outfile", "--sort", "--clock", "--max-nodes", "--timeline-min-duration",
               "--timeline-max-events", "--snapshot-every", "--snapshot-signal")  # fmt: skip
_RESERVED_SIGNALS = ("KILL", "STOP", "TERM", "SEGV", "BUS", "FPE", "ILL", "ABRT")


class Options:
    """Everything from the first word that is no option belongs to the program."""

    def __init__(self, arguments: list[str], command: str, *, classic_only: bool = False) -> None:
        self.help = False
        self.is_module = False
        self.outfile: str | None = None
        self.sort: str | None = None
        self.settings = Settings()
        self.words = list(arguments)
        self._hint = f"See `{command} --help`."
        self._classic_only = classic_only
        while self.words and self.words[0].startswith("-") and not self.help:
            word = self.words.pop(0)
            if word == "--":
                break
            self._take(word)
        if not self.words and not self.help:
            raise ProfileError(f"name a script to profile, or a module after -m. {self._hint}")
        if self.settings.subprocesses and not self.settings.children:
            raise ProfileError("--subprocesses cannot be used with --no-children.")

    def _take(self, word: str) -> None:
        if word.startswith("--"):
            name, equals, attached = word.partition("=")
            name = "--outfile" if name == "--output" else name  # as the other verbs call it
            # cProfile takes any beginning of its own long options.
            name = next(
                (each for each in _CLASSIC if len(name) > 2 and each.startswith(name)), name
            )
        else:
            name, equals, attached = _SHORT.get(word[1:2], word), "", word[2:]
        known = (*_CLASSIC, "-m") if self._classic_only else _SWITCHES + _WITH_VALUE
        if name not in known:
            raise ProfileError(f"there is no option {name}. {self._hint}")
        if name in _WITH_VALUE:
            value = attached if attached or equals or not self.words else self.words.pop(0)
            if not value:
                raise ProfileError(f"{name} needs a value. {self._hint}")
            self._set(name, value)
        elif equals:
            raise ProfileError(f"{name} takes no value. {self._hint}")
        else:
            self._switch(name)
            if attached[:1] in _SHORT:
                self._take("-" + attached)
            elif attached:
                raise ProfileError(f"there is no option {word}. {self._hint}")

    def _switch(self, name: str) -> None:
        match name:
            case "-m":
                self.is_module = True
            case "--help":
                self.help = True
            case "--no-builtins":
                self.settings.profile["builtins"] = False
            case "--raw":
                self.settings.profile["bias"] = 0
            case "--timeline":
                self.settings.profile["timeline"] = True
            case "--no-children":
                self.settings.children = False
            case "--subprocesses":
                self.settings.subprocesses = True

    def _set(self, name: str, value: str) -> None:
        profile = self.settings.profile
        match name:
            case "--outfile":
                self.outfile = value
            case "--sort":
                if not is_sort_key(value):
                    keys = ", ".join(sorted(SORT_KEYS))
                    raise ProfileError(f"option -s: invalid choice: {value!r}. Sort by {keys}.")
                self.sort = value
            case "--clock":
                if value not in ("wall", "cpu"):
                    raise ProfileError(f"--clock takes wall or cpu, not {value!r}.")
                profile["clock"] = value
            case "--max-nodes":
                profile["max_nodes"] = _count(name, value, least=1)
            case "--timeline-min-duration":
                profile.update(timeline=True, timeline_min_duration=_seconds(name, value, least=0))
            case "--timeline-max-events":
                profile.update(timeline=True, timeline_max_events=_count(name, value, least=2))
            case "--snapshot-every":
                _require_posix(name)
                self.settings.snapshot_every = _seconds(name, value, least=0.01)
            case "--snapshot-signal":
                _require_posix(name)
                self.settings.snapshot_signal = _signal_number(value)


def _count(name: str, value: str, *, least: int) -> int:
    try:
        if least <= int(value) <= sys.maxsize:
            return int(value)
    except ValueError:
        pass
    raise ProfileError(f"{name} takes a whole number, {least} or more, not {value!r}.")


def _seconds(name: str, value: str, *, least: float) -> float:
    try:
        if least <= float(value) < float("inf"):
            return float(value)
    except ValueError:
        pass
    raise ProfileError(f"{name} takes a number of seconds, {least} or more, not {value!r}.")


def _require_posix(name: str) -> None:
    if sys.platform == "win32":
        raise ProfileError(f"{name} is not available on Windows.")


def _signal_number(value: str) -> int:
    signals = __import__("_signal")
    name = value.upper().removeprefix("SIG")
    if not name.isalnum() or not hasattr(signals, "SIG" + name):
        raise ProfileError(f"--snapshot-signal takes a name such as USR1, not {value!r}.")
    if name in _RESERVED_SIGNALS:
        raise ProfileError(f"SIG{name} cannot be the snapshot signal. Take another, such as USR1.")
    return int(getattr(signals, "SIG" + name))
