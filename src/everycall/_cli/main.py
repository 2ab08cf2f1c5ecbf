"""Chooses the verb, and turns errors into one line and an exit status.

This module is on the way to every profiled program, so it imports next to nothing.
"""

import os
import sys

from everycall._io.errors import ProfileError, error_line, is_broken_pipe

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_VERBS = {
    "run": "profile a program, save the profile and print a summary",
    "attach": "profile a process that is already running",
    "top": "watch a running process in a live table",
    "report": "print the table, the callers, the callees or the call tree",
    "view": "open a flame graph in the browser",
    "diff": "compare two profiles, or fail on a regression",
    "merge": "add profiles up into one file",
    "export": "convert a profile for another tool",
    "browse": "explore profiles at the classic pstats prompt",
}

_HELP = """\
usage: everycall VERB [ARGUMENTS]
       everycall [-o FILE] [-s SORT] (SCRIPT | -m MODULE) [ARGUMENTS]

A deterministic profiler for Python: it counts and times every call.

verbs:
{verbs}

Without a verb, everycall takes cProfile's command line: it prints the classic
report, or saves the profile with -o. The options of `run` work there too.

examples:
  everycall run app.py          profile app.py into app.prof
  everycall report app.prof     see where the time went
  everycall view app.prof       the same as a flame graph

`everycall VERB --help` describes a verb. `everycall --version` gives the version.
"""

_STATUS_ERROR = 2
# What a shell shows for a process that the signal ended.
_STATUS_INTERRUPTED = 130
_STATUS_BROKEN_PIPE = 141


def main(arguments: list[str] | None = None) -> int:
    """Runs a command line and returns its exit status. A profiled program ends in SystemExit."""
    return report_errors(_dispatch, sys.argv[1:] if arguments is None else arguments)


def report_errors(command: "Callable[[list[str]], int]", arguments: list[str]) -> int:
    """Returns the status of the command, or that of the error which stopped it."""
    try:
        status = command(arguments)
        if sys.stdout is not None:
            sys.stdout.flush()
    except KeyboardInterrupt:
        return _STATUS_INTERRUPTED
    except (ProfileError, OSError, MemoryError, ImportError) as error:
        if is_broken_pipe(error):
            _discard_output()
            return _STATUS_BROKEN_PIPE
        print(error_line(error), file=sys.stderr)
        try:
            print(end="", flush=True)
        except OSError:
            _discard_output()
        return _STATUS_ERROR
    return status


def _discard_output() -> None:
    """Keeps the interpreter's last flush from failing on the same output again."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


def _dispatch(arguments: list[str]) -> int:
    if not arguments:
        sys.stderr.write(_help())
        return _STATUS_ERROR
    first = arguments[0]
    if first in ("-h", "--help"):
        sys.stdout.write(_help())
        return 0
    if first == "--version":
        from importlib.metadata import version

        print("everycall", version("everycall"))
        return 0
    name, rest = (first, arguments[1:]) if first in _VERBS else ("classic", arguments)
    status: int = __import__(f"everycall._cli.{name}", fromlist=["main"]).main(rest)
    return status


def _help() -> str:
    return _HELP.format(verbs="\n".join(f"  {verb:8}{text}" for verb, text in _VERBS.items()))
