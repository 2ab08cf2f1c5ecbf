"""`everycall run`: profiles a program, saves the profile and prints a summary."""

from everycall._runner.commands import Command
from everycall._runner.launch import launch
from everycall._runner.options import RUN, Options, options_help
from everycall._runner.program import Program

_HELP = """\
usage: everycall run [OPTIONS] (SCRIPT | COMMAND | -m MODULE | -c CODE) [ARGUMENTS]

Profiles a program, with its threads and child processes. Saves the profile
(app.py gives app.prof) and prints a summary on standard error. With -s it also
prints the classic report. SCRIPT may be a folder or a zip with a __main__.py.
COMMAND is a Python program on PATH, as in `pytest -x` or `python -u app.py`.
"""

# For another interpreter, whose own everycall may be of another release.
_RUN_THERE = """\
from everycall._cli.main import main
sys.exit(main(["run"] + {options!a} + [sys.executable] + sys.argv[1:]))"""


def main(arguments: list[str]) -> int:
    options = Options(arguments, "everycall run", RUN)
    if options.help:
        print(_HELP + options_help(RUN), end="")
        return 0
    command = Command(options.words, options.kind)
    if command.interpreter:
        from everycall._runner.lending import continue_in

        statement = _RUN_THERE.format(options=arguments[: -len(options.words)])
        continue_in(command.interpreter, statement, command.arguments())
    program = Program(command.words, command.kind)
    settings = options.settings
    settings.subprocesses = settings.children
    settings.profile.setdefault("lines", True)
    file = options.outfile or f"{program.name}.prof"
    if options.live:
        from everycall._live.fork import fork_for_table

        settings.snapshot_every = settings.snapshot_every or 1.0
        if (status := fork_for_table(file, " ".join(program.command))) is not None:
            return status
    launch(program, settings, file=file, sort=options.sort, summary=True)
