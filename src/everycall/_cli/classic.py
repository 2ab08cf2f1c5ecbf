"""cProfile's command line: prints the classic report, or saves the profile with -o."""

import atexit

from everycall._cli.main import report_errors
from everycall._io.errors import ProfileError
from everycall._native import process
from everycall._runner.launch import launch
from everycall._runner.options import CLASSIC, PROFILE_MODULE, Options, options_help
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
    command_line = PROFILE_MODULE if profile_class else CLASSIC
    options = Options(arguments, program, command_line)
    if options.help:
        print(_HELP.format(program) + options_help(command_line), end="")
        return 0
    target = Program(options.words, options.kind)
    if profile_class:
        _run_with(profile_class, target, options)
    settings = options.settings
    needs_file = (
        settings.snapshot_every or settings.snapshot_signal or "timeline" in settings.profile
    )
    if needs_file and not options.outfile:
        raise ProfileError("snapshots and timelines need a file. Name one with -o.")
    if target.path:
        settings.script, settings.script_as_typed = target.path, options.words[0]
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
