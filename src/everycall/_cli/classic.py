"""cProfile's command line: prints the classic report, or saves the profile with -o."""

import atexit

from everycall._cli.main import report_errors
from everycall._io.errors import ProfileError
from everycall._native import process
from everycall._runner.launch import launch
from everycall._runner.options import CLASSIC_HELP, RECORDING_HELP, Options
from everycall._runner.output import checked_path
from everycall._runner.program import Program

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import NoReturn

    from everycall._recording.profiler import BaseProfile

_HELP = """\
usage: {} [-o FILE] [-s SORT] (SCRIPT | -m MODULE) [ARGUMENTS]

Profiles a program and prints the classic report, or saves the profile with -o.

options:
"""


def main(
    arguments: list[str],
    *,
    profile_class: "Callable[[], BaseProfile] | None" = None,
    program: str = "everycall",
) -> int:
    """With `profile_class`, this is the command line of the `profile` module instead.

    That has only -o, -s and -m, follows no child process, and leaves the output to the profiler.
    """
    options = Options(arguments, program, classic_only=profile_class is not None)
    if options.help:
        more = "" if profile_class else RECORDING_HELP
        print(_HELP.format(program) + CLASSIC_HELP + more, end="")
        return 0
    target = Program(options.words, is_module=options.is_module)
    if profile_class:
        _run_with(profile_class, target, options)
    settings = options.settings
    needs_file = (
        settings.snapshot_every or settings.snapshot_signal or "timeline" in settings.profile
    )
    if needs_file and not options.outfile:
        raise ProfileError("snapshots and timelines need a file. Name one with -o.")
    sort = None if options.outfile else options.sort or "cumulative"
    launch(target, settings, file=options.outfile, sort=sort, summary=False)


def _run_with(
    profile_class: "Callable[[], BaseProfile]", program: Program, options: Options
) -> "NoReturn":
    path = options.outfile and checked_path(options.outfile, program)
    profiler = profile_class()

    def finish(arguments: list[str]) -> int:
        if path:
            profiler.dump_stats(path)
        else:
            profiler.print_stats(options.sort or -1)
        return 0

    def at_exit() -> None:
        if status := report_errors(finish, []):
            process.replace_exit_status(status)

    atexit.register(process.unrecorded, at_exit)
    program.run(profiler.enable)
