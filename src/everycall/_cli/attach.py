"""`everycall attach`: records a process that is already running."""

import argparse
import math
import sys
import time
from typing import TYPE_CHECKING

from everycall._io.errors import ProfileError, error_line
from everycall._io.files import write_profile
from everycall._io.writing import check_writable
from everycall._reports.presentation import counted
from everycall._reports.summary import print_summary

if TYPE_CHECKING:
    from everycall._attach.group import Group

_LONGEST_WAIT = 60.0


def main(arguments: list[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="everycall attach",
        description="Records a running Python process, with its threads and its workers, until "
        "Ctrl-C. Saves the profile and prints a summary. The process goes on as before.",
    )
    add_target_options(parser, "where to save the profile (default PID.prof)")
    options = parser.parse_args(arguments)
    file = options.output or f"{options.pid}.prof"
    check_writable(file)
    group = attach_to(options)
    from everycall._attach.interruptions import ENDINGS, Interruptions

    with Interruptions(*ENDINGS) as interruptions:
        children = len(group.links) - 1
        who = f"process {options.pid}" + f" and {counted(children, 'child process')}" * bool(
            children
        )
        until = f"for {options.duration:g} s" if options.duration < math.inf else "until Ctrl-C"
        _say(f"recording {who} {until}")
        end = time.monotonic() + options.duration
        while group.is_running and time.monotonic() < end and not interruptions.take():
            group.wait(min(end - time.monotonic(), _LONGEST_WAIT), [interruptions.descriptor])
        has_ended = not group.is_running
        group.stop()
        data = group.profile()
        write_profile(data, file)
    _say(f"process {options.pid} has ended; saved {file}" if has_ended else f"saved {file}")
    print_summary(data, sys.stdout, file)
    return 0


def add_target_options(parser: argparse.ArgumentParser, output_help: str) -> None:
    parser.add_argument("pid", type=int, metavar="PID", help="the process")
    parser.add_argument(
        "-d",
        "--duration",
        type=_seconds,
        default=math.inf,
        metavar="SECONDS",
        help="stop after this long",
    )
    parser.add_argument("-o", "--output", metavar="FILE", help=output_help)
    parser.add_argument(
        "--no-children", action="store_true", help="leave out its workers and other children"
    )


def attach_to(options: argparse.Namespace) -> "Group":
    if sys.platform != "linux":
        raise ProfileError("attaching works only on Linux. Start the program with `everycall run`.")
    from everycall._attach.group import Group

    return Group(options.pid, children=not options.no_children)


def _seconds(word: str) -> float:
    try:
        if float(word) > 0:
            return float(word)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"takes a number of seconds above 0, not {word!r}")


def _say(text: str) -> None:
    print(error_line(text), file=sys.stderr, flush=True)
